// `runInScope` belongs to the Node entry. This is what the rest needs of it, without any Node API.

/** Where the `AsyncLocalStorage` is: on the global object, so that every installed copy finds the same one. */
export const AMBIENT_SCOPE: unique symbol = Symbol.for('bootwright.ambientScope');

interface Storage {
  getStore(): unknown;
  run<T>(store: undefined, work: () => T): T;
}

const globals = globalThis as { [AMBIENT_SCOPE]?: Storage };

export function hasAmbientScope(): boolean {
  return globals[AMBIENT_SCOPE]?.getStore() !== undefined;
}

/** Runs work that belongs to the whole app, so that neither it nor its timers act for the request that set it off. */
export function withoutAmbientScope<T>(work: () => T): T {
  return hasAmbientScope() ? globals[AMBIENT_SCOPE]!.run(undefined, work) : work();
}
