/** Stands for one open scope or running handler. */
export interface Ticket {
  leave(): void;
}

/** The work in flight that sees one revision. */
class Tally implements Ticket {
  readonly revision: number;
  count = 0;
  readonly #waiters: ReadonlySet<() => void>;

  constructor(revision: number, waiters: ReadonlySet<() => void>) {
    this.revision = revision;
    this.#waiters = waiters;
  }

  leave(): void {
    if (--this.count === 0 && this.#waiters.size > 0) for (const wake of this.#waiters) wake();
  }
}

/** Picks the revisions whose work is waited for. */
export type RevisionFilter = (revision: number) => boolean;

/** Counts open scopes and running handlers by the revision that they see, so that a change can wait for them. */
export class Activity {
  readonly #waiters = new Set<() => void>();
  #last = new Tally(0, this.#waiters);
  #tallies = [this.#last];

  enter(revision: number): Ticket {
    const tally = this.#last.revision === revision ? this.#last : this.#tallyOf(revision);
    tally.count++;
    return tally;
  }

  isBusy(selects: RevisionFilter): boolean {
    return this.#tallies.some(({ revision, count }) => count > 0 && selects(revision));
  }

  /** Calls `done` when the selected work has ended, with any that it starts. Returns a function that stops waiting. */
  whenIdle(selects: RevisionFilter, done: () => void): () => void {
    const cancel = (): void => void this.#waiters.delete(wake);
    const wake = (): void => {
      if (this.isBusy(selects)) return;
      cancel();
      done();
    };
    this.#waiters.add(wake);
    wake();
    return cancel;
  }

  /** Gives up on work that never ended. */
  forget(): void {
    this.#tallies = [(this.#last = new Tally(0, this.#waiters))];
  }

  #tallyOf(revision: number): Tally {
    this.#tallies = this.#tallies.filter(({ count }) => count > 0);
    const known = this.#tallies.find((tally) => tally.revision === revision);
    this.#last = known ?? new Tally(revision, this.#waiters);
    if (!known) this.#tallies.push(this.#last);
    return this.#last;
  }
}
