import { AsyncLocalStorage } from 'node:async_hooks';
import { AMBIENT_SCOPE } from '../async/ambient.js';
import type { Scope } from '../container/resolver.js';
import { expect, having } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';

function storage(): AsyncLocalStorage<Scope> {
  return ((globalThis as { [AMBIENT_SCOPE]?: AsyncLocalStorage<Scope> })[AMBIENT_SCOPE] ??= new AsyncLocalStorage());
}

/**
 * Makes `scope` the one that {@link currentScope} gives, in `work` and all that it starts, but for the builds of
 * singletons and the app's lifecycle. It does not dispose it.
 */
export function runInScope<T>(scope: Scope, work: () => T): T {
  expect('The first argument of runInScope()', having('get', 'provide'), scope);
  return storage().run(scope, work);
}

/** The scope of the enclosing {@link runInScope}. Outside one it throws `NO_SCOPE`. */
export function currentScope(): Scope {
  const scope = storage().getStore();
  if (scope) return scope;
  throw new BootwrightError('NO_SCOPE', 'There is no current scope here. Wrap the work in runInScope(scope, work).');
}
