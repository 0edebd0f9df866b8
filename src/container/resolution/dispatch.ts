import { invalid } from '../../errors/arguments.js';
import type { DispatchContext } from '../../hooks/dispatcher.js';
import { expectHook, type Hook } from '../../hooks/hook.js';
import type { Handler, Node, Slot } from '../wiring/model.js';
import { invoke } from './handle.js';
import type { Requester } from './requester.js';

/** Dispatches hooks from one requester. */
export class Emitter implements DispatchContext<Handler> {
  readonly #requester: Requester;

  constructor(requester: Requester) {
    this.#requester = requester;
  }

  /** Dispatches an action, or with `filters` a filter. */
  dispatch(hook: Hook, args: unknown[], filters: boolean): unknown {
    const kind = (hook as Hook | undefined)?.kind;
    if (kind !== (filters ? 'filter' : 'action')) {
      return kind === (filters ? 'asyncFilter' : 'asyncAction')
        ? this.#dispatchAsync(hook, args, filters)
        : refuse(hook, filters);
    }
    const requester = this.#requester;
    requester.assertOpen();
    const result = requester.engine.dispatcher.run(handlersOf(requester, hook, filters), args, filters, this);
    return filters ? result : undefined;
  }

  /** Dispatches an action that the library itself publishes, even while resolving is refused. */
  publish(hook: Hook, event: unknown): void {
    this.#requester.engine.dispatcher.run(handlersOf(this.#requester, hook, false), [event], false, this);
  }

  isSelective(): boolean {
    return this.#requester.scope !== undefined && this.#requester.engine.graph.draft !== undefined;
  }

  admits(handler: Handler): boolean {
    const { scope, engine } = this.#requester;
    // A request must not reach a plugin that may still be making its tables, or may yet fail.
    if (handler.owner.pending && scope && scope.generation < engine.graph.generation) return false;
    if (handler.once) engine.wiring.removeHandler(handler, { quietly: true });
    return true;
  }

  callMethod(handler: Handler, args: unknown[], filters: boolean, waits: boolean): unknown {
    const slot = handler.target as Slot;
    const { node } = slot;
    if (node?.built && this.#requester.isDirect(node)) return invoke(slot, node.value, handler.method!, args);

    const requester = this.#requester.as(handler.owner);
    // Past actions are not replayed, so only a filter's services count as read.
    const find = (): Node => requester.nodeIn(slot, filters);
    if (!waits) return invoke(slot, requester.produce(find()), handler.method!, args);
    return requester
      .produceAsync(find)
      .then(([service]) => (handler.active || handler.once ? invoke(slot, service, handler.method!, args) : undefined));
  }

  async #dispatchAsync(hook: Hook, args: unknown[], filters: boolean): Promise<unknown> {
    const requester = this.#requester;
    requester.assertOpen();
    const { dispatcher, activity } = requester.engine;
    const ticket = activity.enter();
    try {
      return await dispatcher.runAsync(handlersOf(requester, hook, filters), args, filters, this);
    } finally {
      ticket.leave();
    }
  }
}

function handlersOf(requester: Requester, hook: Hook, filters: boolean): readonly Handler[] {
  const { wiring } = requester.engine;
  if (filters && requester.isReading()) requester.read(wiring.channel(hook));
  return wiring.peekChannel(hook)?.listeners.items ?? [];
}

function refuse(hook: Hook, filters: boolean): never {
  expectHook(hook);
  throw invalid(`"${hook.name}" is ${filters ? 'an action: use emit()' : 'a filter: use apply()'}.`);
}
