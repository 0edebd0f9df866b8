/** The longest delay that a timer can hold. Anything longer counts as no limit. */
const MAX_DELAY = 2 ** 31 - 1;

/** Settles as `work` does, or, after `ms`, as `expired` does. The work itself is not stopped. */
export function within<T>(ms: number, work: PromiseLike<T>, expired: () => T): Promise<T> {
  if (ms > MAX_DELAY) return Promise.resolve(work);
  let timer: ReturnType<typeof setTimeout>;
  const timeout = new Promise<void>((resolve) => (timer = setTimeout(resolve, ms))).then(expired);
  return Promise.race([work, timeout]).finally(() => clearTimeout(timer));
}
