/** How many entries a cache holds, less one, as a mask. */
const MASK = 1023;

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
  readonly #pairs = Array<unknown>(2 * (MASK + 1)).fill(null);
  #empty = true;

  get(key: object): V | undefined {
    const place = ((key as Serial).serial & MASK) << 1;
    return this.#pairs[place] === key ? (this.#pairs[place + 1] as V) : undefined;
  }

  set(key: object, value: V): V {
    const place = ((key as Serial).serial & MASK) << 1;
    this.#empty = false;
    this.#pairs[place] = key;
    return (this.#pairs[place + 1] = value);
  }

  clear(): void {
    if (!this.#empty) this.#pairs.fill(null);
    this.#empty = true;
  }
}
