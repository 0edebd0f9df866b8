/** Lets callers take turns within one process. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  /** Runs `work` after all that came before. `signal` gives up the place in a queue. */
  async take<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const before = this.#waiting++ > 0 ? this.#last : undefined;
    let leave!: () => void;
    const left = new Promise<void>((resolve) => (leave = resolve));
    this.#last = before ? before.then(() => left) : left;
    try {
      if (before) await (signal ? unlessAborted(before, signal) : before);
      return await work();
    } finally {
      this.#waiting--;
      leave();
    }
  }
}

/** Waits for a promise that never rejects, or rejects with the signal's reason. */
export function unlessAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) return abort();
    signal.addEventListener('abort', abort, { once: true });
    void promise.then(resolve).then(() => signal.removeEventListener('abort', abort));
  });
}
