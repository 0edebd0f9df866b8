import { invalid } from '../../errors/arguments.js';
import type { Stage } from '../../hooks/dispatcher.js';
import { expectHook, isAsync, type Hook } from '../../hooks/hook.js';
import type { Handler, Node, Slot } from '../wiring/model.js';
import { invoke } from './handle.js';
import type { Site } from './site.js';

/** Dispatches an action, or with `filters` a filter, from a site. */
export function dispatch(site: Site, hook: Hook, args: unknown[], filters: boolean): unknown {
  const kind = (hook as Hook | undefined)?.kind;
  if (kind === (filters ? 'asyncFilter' : 'asyncAction')) return dispatchAsync(site, hook, args, filters);
  if (kind !== (filters ? 'filter' : 'action')) refuse(hook, filters);
  site.assertOpen();
  const result = site.engine.dispatcher.run(
    handlersOf(site, hook, filters),
    args,
    filters,
    new SiteStage(site, hook, filters),
  );
  return filters ? result : undefined;
}

/** Dispatches an action that the library itself publishes, even while resolving is refused. */
export function publish(site: Site, hook: Hook, event: unknown): void {
  const handlers = handlersOf(site, hook, false);
  if (handlers.length > 0) site.engine.dispatcher.run(handlers, [event], false, new SiteStage(site, hook, false));
}

async function dispatchAsync(site: Site, hook: Hook, args: unknown[], filters: boolean): Promise<unknown> {
  site.assertOpen();
  const { dispatcher, activity } = site.engine;
  const ticket = activity.enter();
  try {
    return await dispatcher.runAsync(
      handlersOf(site, hook, filters),
      args,
      filters,
      new SiteStage(site, hook, filters),
    );
  } finally {
    ticket.leave();
  }
}

function handlersOf(site: Site, hook: Hook, filters: boolean): readonly Handler[] {
  const { wiring } = site.engine;
  if (filters && site.isReading) site.read(wiring.channel(hook));
  return wiring.channels.get(hook.name)?.listeners.items ?? [];
}

function refuse(hook: Hook, filters: boolean): never {
  expectHook(hook);
  throw invalid(`"${hook.name}" is ${filters ? 'an action: use emit()' : 'a filter: use apply()'}.`);
}

class SiteStage implements Stage<Handler> {
  readonly #site: Site;
  readonly #hook: Hook;
  readonly #filters: boolean;

  constructor(site: Site, hook: Hook, filters: boolean) {
    this.#site = site;
    this.#hook = hook;
    this.#filters = filters;
  }

  admits(handler: Handler): boolean {
    const { scope, engine } = this.#site;
    // A request must not reach a plugin that may still be making its tables, or may yet fail.
    if (handler.owner.pending && scope && scope.generation < engine.graph.generation) return false;
    if (handler.once) engine.wiring.removeHandler(handler, { quietly: true });
    return true;
  }

  callMethod(handler: Handler, args: unknown[]): unknown {
    const slot = handler.target as Slot;
    const site = this.#site.as(handler.owner);
    // Past actions are not replayed, so only a filter's services count as read.
    const find = (): Node => site.nodeIn(slot, this.#filters);
    if (!isAsync(this.#hook)) return invoke(slot, site.produce(find()), handler.method!, args);
    return site
      .produceAsync(find)
      .then(([service]) => (handler.active || handler.once ? invoke(slot, service, handler.method!, args) : undefined));
  }
}
