import { AsyncLocalStorage } from 'node:async_hooks';
import type { Scope } from '../container/resolver.js';
import { expect, having } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';

/** On the global object, so that a plugin with its own copy of the package finds the same scope. */
const STORAGE = Symbol.for('bootwright.ambientScope');

function storage(): AsyncLocalStorage<Scope> {
  return ((globalThis as { [STORAGE]?: AsyncLocalStorage<Scope> })[STORAGE] ??= new AsyncLocalStorage());
}

/** Makes `scope` the one that {@link currentScope} gives, in `work` and all that it starts. It does not dispose it. */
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
