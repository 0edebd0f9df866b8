const MAX_ENTRIES = 16_384;

let serial = 0;

/** A number for a new token or hook. It only places it in a cache; the name alone is its identity. */
export function nextSerial(): number {
  return serial++;
}

export interface Serial {
  readonly serial: number;
}

/**
 * Remembers something for a token or hook, in about half the time of a `Map` look-up by name. Two may
 * fall on one place, and then the later wins, so it can only stand in front of the real thing.
 */
export class SerialCache<V> {
  /** Keys and values in turn. */
  #pairs = Array<unknown>(2 * 1024).fill(null);
  #empty = true;

  get(key: object): V | undefined {
    const pairs = this.#pairs;
    const place = ((key as Serial).serial << 1) & (pairs.length - 1);
    return pairs[place] === key ? (pairs[place + 1] as V) : undefined;
  }

  set(key: object, value: V): V {
    const place = ((key as Serial).serial << 1) & (this.#pairs.length - 1);
    this.#empty = false;
    this.#pairs[place] = key;
    return (this.#pairs[place + 1] = value);
  }

  /** Makes room for `count` entries, up to a size at which the cache would cost more memory than it saves time. */
  reserve(count: number): void {
    const old = this.#pairs;
    if (2 * count <= old.length || old.length >= 2 * MAX_ENTRIES) return;
    this.#pairs = Array<unknown>(4 * old.length).fill(null);
    for (let place = 0; place < old.length; place += 2) if (old[place]) this.set(old[place]!, old[place + 1] as V);
  }

  clear(): void {
    if (!this.#empty) this.#pairs.fill(null);
    this.#empty = true;
  }
}
