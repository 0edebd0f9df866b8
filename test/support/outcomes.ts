import { setImmediate as nextTurn } from 'node:timers/promises';

/** The error that `work` throws. */
export function thrown(work): any {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('Expected it to throw.');
}

/** The error that `promise` rejects with. */
export function rejection(promise): Promise<any> {
  return promise.then(
    () => Promise.reject(new Error('Expected it to reject.')),
    (error) => error,
  );
}

export function raise(error): never {
  throw error;
}

/** A promise that the test resolves by calling `open`. */
export function gate() {
  let open;
  const opened = new Promise<any>((resolve) => (open = resolve));
  return { opened, open };
}

export const never = () => new Promise(() => {});

/** Lets all work finish that waits on promises alone. */
export const settle = () => nextTurn();

/** An object that logs its name when it is disposed. */
export function resource(log, name) {
  return { name, [Symbol.dispose]: () => void log.push(name) };
}

export async function heapUsed() {
  for (let round = 0; round < 3; round++) {
    await nextTurn();
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}
