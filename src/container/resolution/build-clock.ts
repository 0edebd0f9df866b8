import { isMade, type Node } from '../wiring/model.js';

/** Hears how long singletons take to build. */
export interface BuildObserver {
  /** Builds are timed only while this holds. */
  isInterested(): boolean;
  /** `own` leaves out the other singletons that were built for it. */
  built(node: Node, start: number, duration: number, own: number): void;
}

/** Times singletons' builds, and keeps each one's time apart from that of its dependencies. */
export class BuildClock {
  readonly #observer: BuildObserver;
  /** The time of the timed builds within the one that is on the stack. */
  #nested = 0;

  constructor(observer: BuildObserver) {
    this.#observer = observer;
  }

  isOnFor(node: Node): boolean {
    return isMade(node) && this.#observer.isInterested();
  }

  time<T>(node: Node, build: () => T): T {
    const [start, outer] = [performance.now(), this.#nested];
    this.#nested = 0;
    try {
      const service = build();
      this.note(node, start, this.#nested);
      return service;
    } finally {
      this.#nested = outer + performance.now() - start;
    }
  }

  /** A build that began at `start` has ended, and spent `others` on its dependencies. */
  note(node: Node, start: number, others: number): void {
    const duration = performance.now() - start;
    this.#observer.built(node, start, duration, duration - others);
  }
}
