/** The longest delay that a timer can hold. Anything longer counts as no limit. */
const MAX_DELAY = 2 ** 31 - 1;

/** Settles as `work` does, or, after `ms`, as `expired` does. The work itself is not stopped. */
export function within<T>(ms: number, work: PromiseLike<T>, expired: () => T): Promise<T> {
  if (ms > MAX_DELAY) return Promise.resolve(work);
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(Promise.resolve().then(expired)), ms);
    Promise.resolve(work).then(
      (value) => (clearTimeout(timer), resolve(value)),
      (error: unknown) => (clearTimeout(timer), reject(error)),
    );
  });
}

/**
 * Settles as `work` does, unless that still takes `grace` ms once the signal is aborted. It then rejects with the
 * reason.
 */
export function soonAfter<T>(signal: AbortSignal | undefined, work: Promise<T>, grace = 1000): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const hurry = (): void => void within<unknown>(grace, work, () => signal.throwIfAborted()).catch(reject);
    if (signal.aborted) hurry();
    else signal.addEventListener('abort', hurry);
    void work.then(resolve, reject).then(() => signal.removeEventListener('abort', hurry));
  });
}
