import type { Ticket } from './holders.js';

/** The work that began between two calls of {@link Activity.drain}. */
class Cohort implements Ticket {
  count = 0;
  readonly waiters = new Set<() => void>();

  leave(): void {
    if (--this.count === 0 && this.waiters.size > 0) for (const wake of this.waiters) wake();
  }
}

/** Counts open scopes and running handlers, so that a switch or a stop can wait for them. */
export class Activity {
  #current = new Cohort();
  #earlier: Cohort[] = [];

  enter(): Ticket {
    this.#current.count++;
    return this.#current;
  }

  /** Calls `done` when all that is in flight now has ended. Returns a function that stops waiting. */
  drain(done: () => void): () => void {
    const cohorts = (this.#earlier = [...this.#earlier, this.#current].filter(({ count }) => count > 0));
    this.#current = new Cohort();
    const cancel = (): void => cohorts.forEach(({ waiters }) => waiters.delete(wake));
    const wake = (): void => {
      if (cohorts.some(({ count }) => count > 0)) return;
      cancel();
      done();
    };
    for (const { waiters } of cohorts) waiters.add(wake);
    wake();
    return cancel;
  }

  get idle(): boolean {
    return this.#current.count === 0 && this.#earlier.every(({ count }) => count === 0);
  }

  /** Gives up on work that never ended. */
  forget(): void {
    this.#current = new Cohort();
    this.#earlier = [];
  }
}
