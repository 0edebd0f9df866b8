import { isThenable } from '../../async/thenables.js';
import { invalid } from '../../errors/arguments.js';
import type { BootwrightError } from '../../errors/error.js';
import type { AsyncDispatchContext } from '../../hooks/dispatcher.js';
import { expectHook, isAsync, isFilter, type Hook } from '../../hooks/hook.js';
import { covers } from '../../revisions/span.js';
import type { Handler, Owner, Slot } from '../wiring/model.js';
import { nobodyIn, type Caller } from './caller.js';
import { invoke } from './invoke.js';
import { Request } from './request.js';
import { plainNodeIn } from './shortcuts.js';
import type { Site } from './site.js';
import { isPlain, viewFrom, viewOfDispatch } from './view.js';

const NONE: readonly never[] = [];

/** Dispatches the hooks of one container, scope or context. */
export class Emitter {
  readonly #site: Site;
  /** Serves every synchronous dispatch that sees the committed revision and that nobody reads. */
  readonly #plain: Dispatch;

  constructor(site: Site) {
    this.#site = site;
    this.#plain = new Dispatch(site, undefined);
  }

  /** Dispatches an action, or with `filters` a filter. */
  dispatch(hook: Hook, args: unknown[], filters: boolean): unknown {
    const site = this.#site;
    const { engine } = site;
    const revision = engine.settledRevision;
    const isSynchronous = (hook as Hook | undefined)?.kind === (filters ? 'filter' : 'action');
    if (!isSynchronous || revision === -1 || !isPlain(site)) return this.#dispatchFully(hook, args, filters);
    return engine.dispatcher.run(this.#handlers(hook, revision), args, filters, this.#plain);
  }

  isHeard(hook: Hook): boolean {
    return this.#handlers(hook, this.#site.engine.revisions.committed).length > 0;
  }

  /**
   * Dispatches an action that the library itself publishes, even while resolving is refused. A handler whose
   * service must not be built yet hears of it later. With `only`, the action goes to the draft's
   * handlers whose owner passes that test.
   */
  publish(
    hook: Hook,
    event: unknown,
    failed: (error: BootwrightError) => void,
    only?: (owner: Owner) => boolean,
  ): void {
    const { revisions, gate } = this.#site.engine;
    const run = (handlers: readonly Handler[]): void => {
      const revision = only ? revisions.latest : revisions.committed;
      const isHeldBack = (handler: Handler): boolean => {
        const node = handler.method && (handler.target as Slot).nodeAt(revision);
        return !!node && !!gate?.holdsBack(node, () => run([handler]));
      };
      try {
        this.#run(
          handlers.filter((it) => !isHeldBack(it)),
          [event],
          false,
          nobodyIn(revision),
        );
      } catch (error) {
        failed(error as BootwrightError);
      }
    };
    const handlers = this.#handlers(hook, only ? revisions.latest : revisions.committed);
    if (handlers.length > 0) run(only ? handlers.filter(({ owner }) => only(owner)) : handlers);
  }

  #dispatchFully(hook: Hook, args: unknown[], filters: boolean): unknown {
    const kind = (hook as Hook | undefined)?.kind;
    if (kind === (filters ? 'filter' : 'action')) {
      const caller = this.#begin(hook, filters);
      return this.#run(this.#handlers(hook, caller.revision), args, filters, caller);
    }
    if (kind === (filters ? 'asyncFilter' : 'asyncAction')) return this.#runAsync(hook, args, filters);
    expectHook(hook);
    throw invalid(`"${hook.name}" is ${filters ? 'an action: use emit()' : 'a filter: use apply()'}.`);
  }

  #begin(hook: Hook, filters: boolean): Caller {
    const { engine, scope } = this.#site;
    engine.assertOpen(scope);
    const request = new Request(this.#site, viewOfDispatch(this.#site));
    if (filters && request.tasks.length > 0) request.read(engine.wiring.filterFact(hook));
    return request;
  }

  #run(handlers: readonly Handler[], args: unknown[], filters: boolean, caller: Caller): unknown {
    const { stack, dispatcher } = this.#site.engine;
    const dispatch = new Dispatch(this.#site, caller);
    return stack.enter(caller, () => dispatcher.run(handlers, args, filters, dispatch));
  }

  async #runAsync(hook: Hook, args: unknown[], filters: boolean): Promise<unknown> {
    const { dispatcher, activity, wiring } = this.#site.engine;
    const caller = this.#begin(hook, filters);
    const ticket = activity.enter(caller.revision);
    caller.isDispatching = true;
    try {
      // An `off` must hold to the end of the dispatch, even if its revision is dropped meanwhile.
      const channel = wiring.peekChannel(hook);
      const handlers = this.#handlers(hook, caller.revision).filter((it) => !channel!.isMuted(it, caller.revision));
      return await dispatcher.runAsync(handlers, args, filters, new Dispatch(this.#site, caller));
    } finally {
      caller.isDispatching = false;
      ticket.leave();
    }
  }

  #handlers(hook: Hook, revision: number): readonly Handler[] {
    return this.#site.engine.wiring.peekChannel(hook)?.listeners.at(revision) ?? NONE;
  }
}

/** Gives the handlers of one dispatch its revision, its scope and its readers. */
class Dispatch implements AsyncDispatchContext<Handler> {
  readonly #site: Site;
  readonly #given: Caller | undefined;

  constructor(site: Site, caller: Caller | undefined) {
    this.#site = site;
    this.#given = caller;
  }

  admits(handler: Handler): boolean {
    const { wiring, gate } = this.#site.engine;
    const { revision } = this.#caller;
    if (wiring.peekChannel(handler.hook)!.isMuted(handler, revision)) return false;
    if (handler.addedBy && !covers(handler.addedBy, revision)) return false;
    if (!handler.once) return true;
    // If the gate stops the hook that is dispatching, that hook runs again, and the handler must still be there then.
    const node = handler.method && (handler.target as Slot).nodeAt(revision);
    if (node) gate?.admit(node, this.#caller, isAsync(handler.hook));
    wiring.spend(handler);
    return true;
  }

  /**
   * The failure of a module that is off is only reported. A filter may be a guard, so its failure counts until the
   * drain ends.
   */
  excuses(handler: Handler, error: BootwrightError): boolean {
    const { host, revisions } = this.#site.engine;
    if (!handler.owner.isOff || (isFilter(handler.hook) && handler.until > revisions.served)) return false;
    host!.report(error);
    return true;
  }

  enter(handler: Handler, call: () => unknown): unknown {
    const { stack } = this.#site.engine;
    const caller = this.#caller;
    const result = stack.enter(caller, call);
    const isRead = isFilter(handler.hook) && caller.tasks.length > 0;
    return isRead && isThenable(result) ? stack.waitIn(handler.owner, caller, result) : result;
  }

  callMethod(handler: Handler, args: unknown[], filters: boolean, waits: boolean): unknown {
    const slot = handler.target as Slot;
    const call = (service: unknown): unknown => invoke(slot, service, handler.method!, args);
    const node = plainNodeIn(this.#site, slot);
    if (node?.isReady) return call(node.value);

    const caller = this.#caller;
    // Past actions are not replayed, so only a filter's services count as read.
    const { revision, tasks, hook } = caller;
    const site = this.#site.as(handler.owner.module);
    const request = new Request(site, viewFrom(site, { revision, hook, tasks: filters ? tasks : NONE }));
    if (!waits) return call(request.produce(request.nodeIn(slot)));
    const { stack } = this.#site.engine;
    return request
      .produceAsync((again) => again.nodeIn(slot))
      .then(([service]) => (handler.active || handler.once ? stack.enter(caller, () => call(service)) : undefined));
  }

  get #caller(): Caller {
    return this.#given ?? nobodyIn(this.#site.engine.revisions.committed);
  }
}
