import { abandon } from '../../async/thenables.js';
import { RegistryFace } from '../../container/registry.js';
import type { Site } from '../../container/resolution/site.js';
import { currentOwner } from '../../container/resolution/view.js';
import { aFunction, expect } from '../../errors/arguments.js';
import type { ModuleContext } from '../modules/module.js';
import { contextEnded, type Cleanup, type ModuleOwner } from './instance.js';
import type { LazySignal } from './signal.js';

/** The `c` of a hook. `register` has one, each boot has one, and so has each hook on the way down. */
export class Context extends RegistryFace implements ModuleContext {
  readonly requestStop: () => void;
  readonly #site: Site;
  readonly #signal: LazySignal;

  constructor(site: Site, signal: LazySignal, requestStop: () => void) {
    super(site);
    this.#site = site;
    this.#signal = signal;
    this.requestStop = requestStop;
  }

  get signal(): AbortSignal {
    return this.#signal.signal;
  }

  defer(cleanup: Cleanup): void {
    expect('The argument of defer()', aFunction, cleanup);
    const owner = currentOwner(this.#site) as ModuleOwner;
    const cleanups = owner.openCleanups;
    const { building, engine } = this.#site;
    if (building && (building.lifetime === 'singleton' || !cleanups)) {
      // A clean-up that a factory defers runs once: when its service is disposed or when the module goes down,
      // whichever is first.
      const list = cleanups ?? [];
      const own = (): unknown => cleanup();
      list.push(own);
      return engine.disposer.attach(building, () => list.includes(own) && list.splice(list.indexOf(own), 1)[0]!());
    }
    if (cleanups) return void cleanups.push(cleanup);
    // The module is down already, as after a hook's timeout. Nothing else would close what was opened, so the clean-up
    // runs now.
    abandon(Promise.resolve().then(cleanup));
    throw contextEnded(owner);
  }
}
