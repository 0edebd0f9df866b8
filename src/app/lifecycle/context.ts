import { abandon } from '../../async/thenables.js';
import { RegistryFace } from '../../container/registry.js';
import type { Requester } from '../../container/resolution/requester.js';
import { aFunction, expect } from '../../errors/arguments.js';
import type { ModuleContext } from '../modules/module.js';
import { contextEnded, type Cleanup, type Lifetime } from './instance.js';
import type { LazySignal } from './signal.js';

/** The `c` of a hook. `register` has one, each boot has one, and so has each hook on the way down. */
export class Context extends RegistryFace implements ModuleContext {
  readonly requestStop: () => void;
  readonly #requester: Requester;
  readonly #signal: LazySignal;

  constructor(requester: Requester, signal: LazySignal, requestStop: () => void) {
    super(requester);
    this.#requester = requester;
    this.#signal = signal;
    this.requestStop = requestStop;
  }

  get signal(): AbortSignal {
    return this.#signal.signal;
  }

  defer(cleanup: Cleanup): void {
    expect('The argument of defer()', aFunction, cleanup);
    const lifetime = this.#requester.registrant as Lifetime;
    const cleanups = lifetime.openCleanups;
    const { building, engine } = this.#requester;
    if (building && (building.lifetime === 'singleton' || !cleanups)) {
      // What a build sets up ends with its service, if that goes before the module does.
      const list = cleanups ?? [];
      const own = (): unknown => cleanup();
      list.push(own);
      return engine.disposer.attach(building, () => list.includes(own) && list.splice(list.indexOf(own), 1)[0]!());
    }
    if (cleanups) return void cleanups.push(cleanup);
    // A hook that outlived its timeout has opened something that nothing else would close.
    abandon(Promise.resolve().then(cleanup));
    throw contextEnded(lifetime);
  }
}
