import { invalid } from '../../errors/arguments.js';
import type { Stage } from '../../hooks/dispatcher.js';
import { expectHook, type Hook } from '../../hooks/hook.js';
import type { Handler, Node, Slot } from '../wiring/model.js';
import { invoke } from './handle.js';
import type { Site } from './site.js';

/** Dispatches hooks from one site. */
export class SiteStage implements Stage<Handler> {
  readonly #site: Site;

  constructor(site: Site) {
    this.#site = site;
  }

  /** Dispatches an action, or with `filters` a filter. */
  dispatch(hook: Hook, args: unknown[], filters: boolean): unknown {
    const kind = (hook as Hook | undefined)?.kind;
    if (kind !== (filters ? 'filter' : 'action')) {
      return kind === (filters ? 'asyncFilter' : 'asyncAction')
        ? this.#dispatchAsync(hook, args, filters)
        : refuse(hook, filters);
    }
    const site = this.#site;
    site.assertOpen();
    const result = site.engine.dispatcher.run(handlersOf(site, hook, filters), args, filters, this);
    return filters ? result : undefined;
  }

  /** Dispatches an action that the library itself publishes, even while resolving is refused. */
  publish(hook: Hook, event: unknown): void {
    this.#site.engine.dispatcher.run(handlersOf(this.#site, hook, false), [event], false, this);
  }

  isSelective(): boolean {
    return this.#site.scope !== undefined && this.#site.engine.graph.draft !== undefined;
  }

  admits(handler: Handler): boolean {
    const { scope, engine } = this.#site;
    // A request must not reach a plugin that may still be making its tables, or may yet fail.
    if (handler.owner.pending && scope && scope.generation < engine.graph.generation) return false;
    if (handler.once) engine.wiring.removeHandler(handler, { quietly: true });
    return true;
  }

  callMethod(handler: Handler, args: unknown[], filters: boolean, waits: boolean): unknown {
    const slot = handler.target as Slot;
    const { node } = slot;
    if (node?.built && this.#site.isDirect(node)) return invoke(slot, node.value, handler.method!, args);

    const site = this.#site.as(handler.owner);
    // Past actions are not replayed, so only a filter's services count as read.
    const find = (): Node => site.nodeIn(slot, filters);
    if (!waits) return invoke(slot, site.produce(find()), handler.method!, args);
    return site
      .produceAsync(find)
      .then(([service]) => (handler.active || handler.once ? invoke(slot, service, handler.method!, args) : undefined));
  }

  async #dispatchAsync(hook: Hook, args: unknown[], filters: boolean): Promise<unknown> {
    const site = this.#site;
    site.assertOpen();
    const { dispatcher, activity } = site.engine;
    const ticket = activity.enter();
    try {
      return await dispatcher.runAsync(handlersOf(site, hook, filters), args, filters, this);
    } finally {
      ticket.leave();
    }
  }
}

function handlersOf(site: Site, hook: Hook, filters: boolean): readonly Handler[] {
  const { wiring } = site.engine;
  if (filters && site.isReading()) site.read(wiring.channel(hook));
  return wiring.peekChannel(hook)?.listeners.items ?? [];
}

function refuse(hook: Hook, filters: boolean): never {
  expectHook(hook);
  throw invalid(`"${hook.name}" is ${filters ? 'an action: use emit()' : 'a filter: use apply()'}.`);
}
