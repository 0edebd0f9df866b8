import { covers, unchangedAround, type Span } from '../revisions/span.js';

/** Whoever registers something. `rank` is a module's place in the app's lists. */
export interface Ranked {
  readonly name: string | undefined;
  readonly rank: number;
}

export interface Ordered extends Span {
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

/** Registrations of all revisions, kept in {@link byOrder}. It sorts when read, so many additions cost one sort. */
export class OrderedList<T extends Ordered> {
  readonly #members = new Set<T>();
  /** The members of each run of revisions that has been asked for. Mostly there is one. */
  #views: Array<Span & { readonly items: readonly T[] }> = [];

  /** The members of every revision, in no order. */
  get members(): ReadonlySet<T> {
    return this.#members;
  }

  /** The members of one revision. Later changes leave the returned array alone. */
  at(revision: number): readonly T[] {
    const first = this.#views[0];
    return first !== undefined && covers(first, revision) ? first.items : this.#viewOf(revision);
  }

  /** Adds or removes a member. It must also be called when a member's span has changed. */
  set(member: T, present: boolean): void {
    if (present) this.#members.add(member);
    else this.#members.delete(member);
    if (this.#views.length > 0) this.#views = [];
  }

  #viewOf(revision: number): readonly T[] {
    const known = this.#views.find((view) => covers(view, revision));
    if (known) return known.items;
    const { since, until } = unchangedAround(revision, this.#members);
    const items = [...this.#members].filter((member) => covers(member, revision)).toSorted(byOrder);
    this.#views.unshift({ since, until, items });
    return items;
  }
}
