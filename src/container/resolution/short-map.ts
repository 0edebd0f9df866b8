/** Up to this many entries, a scan beats hashing. */
const SHORT = 24;

export const ABSENT: unique symbol = Symbol('absent');

/**
 * A map that only grows, for the few entries of a scope. Each has a value and a note. A real `Map` rehashes
 * as it grows, so one is made only beyond the first few. That halves the time of a request.
 */
export class ShortMap<K, Note> {
  /** Key, value and note in turn. */
  #entries: unknown[] = [];
  /** Where the keys after the first few are. */
  #rest: Map<K, number> | undefined = undefined;

  /** The value, or {@link ABSENT}. */
  get(key: K): unknown {
    const place = this.#placeOf(key);
    return place === -1 ? ABSENT : this.#entries[place + 1];
  }

  /** The note of a key that is there. */
  noteOf(key: K): Note {
    return this.#entries[this.#placeOf(key) + 2] as Note;
  }

  /** The key must be new. */
  add(key: K, value: unknown, note: Note): void {
    const place = this.#entries.push(key, value, note) - 3;
    if (place >= 3 * SHORT) (this.#rest ??= new Map()).set(key, place);
  }

  /** Empties the map, and hands over each note. */
  clear(each: (note: Note) => void): void {
    const entries = this.#entries;
    this.#entries = [];
    this.#rest = undefined;
    for (let place = 2; place < entries.length; place += 3) each(entries[place] as Note);
  }

  #placeOf(key: K): number {
    const entries = this.#entries;
    const end = Math.min(entries.length, 3 * SHORT);
    for (let place = 0; place < end; place += 3) if (entries[place] === key) return place;
    return this.#rest?.get(key) ?? -1;
  }
}
