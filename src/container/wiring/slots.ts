import { Vocabulary } from '../../errors/suggest.js';
import { OrderedList } from '../../hooks/ordered-list.js';
import { idOf, isToken, nameOf, type Class, type KeyId } from '../../keys/key.js';
import { SerialCache } from '../../keys/serial-cache.js';
import { Fact, Slot } from './model.js';

/** Finds a key's slot. A slot is never replaced, so handles and handlers can keep it. */
export class Slots {
  readonly #named = new Map<string | symbol, Slot>();
  /** Weak, so that the classes of a module that is off can be collected. */
  readonly #classes = new WeakMap<Class, Slot>();
  readonly #byToken = new SerialCache<Slot>();
  /** These two serve only to say what a key that is not bound may have meant. */
  readonly #boundClasses = new Set<Slot>();
  #lookalikes: { readonly names: Vocabulary; readonly classes: ReadonlyMap<string, Slot> } | undefined;

  /** The slot, if there is one. Anything that is not a key has none. */
  peek(key: unknown): Slot | undefined {
    if (typeof key !== 'object' || key === null) return this.#find(key as KeyId);
    const cached = this.#byToken.get(key);
    if (cached !== undefined || !isToken(key)) return cached;
    const slot = this.#named.get(key.name);
    return slot && this.#byToken.set(key, slot);
  }

  /** The slot, made if need be. */
  open(key: unknown): Slot {
    const known = this.peek(key);
    if (known) return known;
    const id = idOf(key);
    const slot = new Slot(id);
    if (typeof id === 'function') this.#classes.set(id, slot);
    else this.#named.set(id, slot);
    if (!isToken(key)) return slot;
    this.#byToken.reserve(this.#named.size);
    return this.#byToken.set(key, slot);
  }

  /** The slot of `all(key)`. */
  listOf(key: unknown): Slot {
    const { id, more } = this.open(key);
    if (more.list) return more.list;
    const list = new Slot(id);
    list.more.members = new OrderedList();
    return (more.list = list);
  }

  /** A slot for one more contribution to a key. Messages and graphs show it by its name, or else by that key. */
  newMember(key: unknown, name?: KeyId): Slot {
    const list = this.listOf(key);
    const member = new Slot(name ?? list.id);
    member.more.list = list;
    return member;
  }

  /** The fact that a key is bound, or that it is not. */
  presenceOf(key: unknown): Fact {
    const slot = this.open(key);
    return (slot.more.presence ??= new Fact(slot.id, () => [slot.base ?? [], slot.more.olderBases ?? []].flat()));
  }

  /** Where a slot's aliases end: at one that is no alias, back in their own cycle, or nowhere. */
  behindAliases(start: Slot | undefined, revision: number): Slot | undefined {
    const seen = new Set<Slot>();
    let slot = start;
    while (slot?.bindingAt(revision)?.kind === 'alias' && !seen.has(slot)) {
      seen.add(slot);
      slot = this.peek(slot.bindingAt(revision)!.target);
    }
    return slot;
  }

  /** The slots of tokens, strings and symbols. */
  named(): Iterable<Slot> {
    return this.#named.values();
  }

  /** Must follow when a slot's `base` has changed. */
  rebased(slot: Slot): void {
    this.#lookalikes = undefined;
    if (typeof slot.id !== 'function') return;
    if (slot.base) this.#boundClasses.add(slot);
    else this.#boundClasses.delete(slot);
  }

  /** A bound key that is easily taken for this one: a name that is nearly the same, or a class of the same name. */
  lookalikeOf(id: KeyId): Slot | undefined {
    const { names, classes } = (this.#lookalikes ??= {
      names: new Vocabulary([...this.named()].flatMap((it) => (it.base && typeof it.id === 'string' ? it.id : []))),
      classes: new Map([...this.#boundClasses].map((slot) => [nameOf(slot.id), slot])),
    });
    if (typeof id === 'symbol') return [...this.named()].find((it) => it.base && nameOf(it.id) === nameOf(id));
    return typeof id === 'string' ? this.peek(names.closest(id)) : classes.get(id.name);
  }

  #find(id: KeyId): Slot | undefined {
    return typeof id === 'function' ? this.#classes.get(id) : this.#named.get(id);
  }
}
