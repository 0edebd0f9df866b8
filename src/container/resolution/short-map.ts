/** Up to this many entries, a scan beats hashing. */
const SHORT = 24;

export const ABSENT: unique symbol = Symbol('absent');

/**
 * A map that only grows, for the few entries of a scope. A real `Map` rehashes as it grows, so one is made
 * only beyond the first few. With the closures of `suppliers.ts`, that halved the time of a request.
 */
export class ShortMap<K> {
  /** Keys and values in turn. */
  #pairs: unknown[] = [];
  #rest: Map<K, unknown> | undefined = undefined;

  /** The value, or {@link ABSENT}. */
  get(key: K): unknown {
    const pairs = this.#pairs;
    for (let index = 0; index < pairs.length; index += 2) if (pairs[index] === key) return pairs[index + 1];
    return this.#rest?.has(key) ? this.#rest.get(key) : ABSENT;
  }

  /** The key must be new. */
  add(key: K, value: unknown): void {
    if (this.#pairs.length < 2 * SHORT) this.#pairs.push(key, value);
    else (this.#rest ??= new Map()).set(key, value);
  }

  keys(): K[] {
    return [...(this.#pairs.filter((_, index) => index % 2 === 0) as K[]), ...(this.#rest?.keys() ?? [])];
  }

  /** Empties the map, and hands over each key. */
  drain(each: (key: K) => void): void {
    const pairs = this.#pairs;
    this.#pairs = [];
    for (let index = 0; index < pairs.length; index += 2) each(pairs[index] as K);
    this.#rest?.forEach((_, key) => each(key));
    this.#rest = undefined;
  }
}
