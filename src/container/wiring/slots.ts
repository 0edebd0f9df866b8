import { idOf, isToken, type Class, type KeyId, type SerialToken } from '../../keys/key.js';
import { Slot } from './model.js';

/** How many tokens the cache holds, less one, as a mask. */
const HINTS = 1023;

/** Finds a key's slot. A slot is never replaced, so handles and handlers can keep it. */
export class Slots {
  readonly #named = new Map<string | symbol, Slot>();
  /** Weak, so that the classes of a module that is off can be collected. */
  readonly #classes = new WeakMap<Class, Slot>();
  /** Tokens and their slots in turn, placed by serial. It makes a `get` twice as fast as one by class. */
  readonly #hints = Array<unknown>(2 * (HINTS + 1)).fill(null);

  /** The slot, if there is one. Anything that is not a key has none. */
  peek(key: unknown): Slot | undefined {
    if (typeof key !== 'object' || key === null) return this.#find(key as KeyId);
    const place = ((key as SerialToken).serial & HINTS) << 1;
    if (this.#hints[place] === key) return this.#hints[place + 1] as Slot;
    return isToken(key) ? this.#hint(key, this.#named.get(key.name)) : undefined;
  }

  /** The slot, made if need be. */
  open(key: unknown): Slot {
    const known = this.peek(key);
    if (known) return known;
    const id = idOf(key);
    const slot = new Slot(id);
    if (typeof id === 'function') this.#classes.set(id, slot);
    else this.#named.set(id, slot);
    if (isToken(key)) this.#hint(key, slot);
    return slot;
  }

  /** The slots of tokens, strings and symbols. */
  named(): Iterable<Slot> {
    return this.#named.values();
  }

  #find(id: KeyId): Slot | undefined {
    return typeof id === 'function' ? this.#classes.get(id) : this.#named.get(id);
  }

  #hint(token: SerialToken, slot: Slot | undefined): Slot | undefined {
    if (!slot) return undefined;
    const place = (token.serial & HINTS) << 1;
    this.#hints[place] = token;
    return (this.#hints[place + 1] = slot);
  }
}
