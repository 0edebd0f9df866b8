import { idOf, type Class, type KeyId, type SerialToken } from '../../keys/key.js';
import { Slot } from './model.js';

const HINTS = 1024;

/** Finds a key's slot. A slot is never replaced, so handles and handlers can keep it. */
export class Slots {
  readonly #named = new Map<string | symbol, Slot>();
  /** Weak, so that the classes of a module that is off can be collected. */
  readonly #classes = new WeakMap<Class, Slot>();
  /** A cache by token serial. Tokens may share a place, so a hit is checked against the name. */
  readonly #hints: Array<Slot | undefined> = [];

  /** The slot, if there is one. Anything that is not a key has none. */
  peek(key: unknown): Slot | undefined {
    if (typeof key !== 'object' || key === null) return this.#find(key as KeyId);
    const { serial, name, bootwright } = key as SerialToken;
    if (bootwright !== 'token') return undefined;
    const hint = this.#hints[serial & (HINTS - 1)];
    return hint !== undefined && hint.id === name ? hint : this.#remember(serial, name);
  }

  /** The slot, made if need be. */
  open(key: unknown): Slot {
    const id = idOf(key);
    let slot = this.#find(id);
    if (slot) return slot;
    slot = new Slot(id);
    if (typeof id === 'function') this.#classes.set(id, slot);
    else this.#named.set(id, slot);
    return slot;
  }

  /** The slots of tokens, strings and symbols. */
  named(): Iterable<Slot> {
    return this.#named.values();
  }

  #find(id: KeyId): Slot | undefined {
    return typeof id === 'function' ? this.#classes.get(id) : this.#named.get(id);
  }

  #remember(serial: number, name: string): Slot | undefined {
    if (this.#hints.length === 0) this.#hints.length = HINTS;
    return (this.#hints[serial & (HINTS - 1)] = this.#named.get(name));
  }
}
