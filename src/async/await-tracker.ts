import type * as V8 from 'node:v8';

/** Node's promise hooks. They are looked for at run time, so that the main entry also runs in a browser. */
function findPromiseHooks(): typeof V8.promiseHooks | undefined {
  try {
    const { process } = globalThis as { process?: NodeJS.Process };
    const hooks = process!.getBuiltinModule('node:v8').promiseHooks;
    // Some runtimes have the names of Node's API with nothing behind them.
    let works = false;
    const stop = hooks.onInit(() => (works = true));
    void Promise.resolve();
    stop();
    return works ? hooks : undefined;
  } catch {
    return undefined;
  }
}

let found: { readonly hooks: typeof V8.promiseHooks | undefined } | undefined;

/**
 * Carries a value across `await` and `then`, where the runtime allows that. An `AsyncLocalStorage` would also pass the
 * value to the timers and servers that were set up on the way, and so to the requests of those servers.
 *
 * Tracking slows every promise of the process, so it is on only between `start` and the matching `stop`.
 */
export class AwaitTracker<T> {
  #users = 0;
  #current: T | undefined = undefined;
  /** The value under which each promise was made. It exists only while tracking is on. */
  #values: WeakMap<Promise<unknown>, T> | undefined = undefined;
  #removeHooks: Function | undefined = undefined;
  readonly #callbacks: V8.HookCallbacks = {
    init: (promise) => {
      if (this.#current !== undefined) this.#values!.set(promise, this.#current);
    },
    before: (promise) => void (this.#current = this.#values!.get(promise)),
    after: () => void (this.#current = undefined),
  };

  /** It is off in a runtime that cannot track, even after `start`. */
  get isOn(): boolean {
    return this.#values !== undefined;
  }

  /** The value of the `run` that the running code is inside of, or has come from through promises alone. */
  get current(): T | undefined {
    return this.#current;
  }

  start(): void {
    const { hooks } = (found ??= { hooks: findPromiseHooks() });
    if (this.#users++ > 0 || !hooks) return;
    this.#values = new WeakMap();
    this.#removeHooks = hooks.createHook(this.#callbacks);
  }

  stop(): void {
    if (--this.#users > 0) return;
    this.#removeHooks?.();
    this.#removeHooks = this.#values = this.#current = undefined;
  }

  /** Needs tracking to be on. */
  run<R>(value: T, work: () => R): R {
    const outer = this.#current;
    this.#current = value;
    try {
      return work();
    } finally {
      this.#current = outer;
    }
  }
}
