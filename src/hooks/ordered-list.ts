/** Whoever registers something. `rank` is a module's place in the app's lists. */
export interface Ranked {
  readonly name: string | undefined;
  readonly rank: number;
}

export interface Ordered {
  readonly priority: number;
  readonly owner: Ranked;
  readonly sequence: number;
}

export const DEFAULT_PRIORITY = 10;

let sequence = 0;

/** A number greater than that of everything registered so far. */
export function nextSequence(): number {
  return sequence++;
}

/** The one ordering rule: priority, then the owner's place, then order of registration. */
export function byOrder(a: Ordered, b: Ordered): number {
  return a.priority - b.priority || a.owner.rank - b.owner.rank || a.sequence - b.sequence;
}

/** A list kept in {@link byOrder}. It sorts when read, so many additions cost one sort. */
export class OrderedList<T extends Ordered> {
  readonly #members = new Set<T>();
  #sorted: readonly T[] | undefined;

  /** A snapshot: later changes leave the returned array alone. */
  get items(): readonly T[] {
    return (this.#sorted ??= [...this.#members].toSorted(byOrder));
  }

  get size(): number {
    return this.#members.size;
  }

  /** Adds or removes a member. */
  set(member: T, present: boolean): void {
    if (present) this.#members.add(member);
    else this.#members.delete(member);
    this.#sorted = undefined;
  }
}
