import { aBoolean, aNumber, expectOptions, mustBe, type Rule } from '../errors/arguments.js';
import type { Callee } from '../hooks/channel.js';
import { expectHook, type HandlerFor, type Hook, type MethodRef } from '../hooks/hook.js';
import { nextSequence } from '../hooks/ordered-list.js';
import type { Requester } from './resolution/requester.js';
import { ResolverFace } from './resolver.js';
import { newHandler, type Owner } from './wiring/model.js';

/** Lower priorities come first. The default is 10. */
export interface PriorityOptions {
  priority?: number;
}

export interface HandlerOptions extends PriorityOptions {
  /** Removes the handler just before its first run. */
  once?: boolean;
}

const HANDLER_OPTIONS: Record<string, Rule> = { priority: aNumber, once: aBoolean };

/** A resolver that also takes handlers. */
export class ListenerFace extends ResolverFace {
  readonly #requester: Requester;

  /** @internal */
  constructor(requester: Requester) {
    super(requester);
    this.#requester = requester;
  }

  /**
   * Adds a handler, and returns a function that removes it. A `[key, 'method']` pair builds nothing
   * until dispatch, and is then resolved in the dispatching scope.
   */
  on<H extends Hook>(hook: H, handler: HandlerFor<H>, options?: HandlerOptions): () => void;
  on<H extends Hook, T>(hook: H, handler: MethodRef<T, HandlerFor<H>>, options?: HandlerOptions): () => void;
  on(hook: Hook, given: unknown, options?: HandlerOptions): () => void {
    expectOptions('on()', options, HANDLER_OPTIONS);
    const { wiring } = this.#requester.engine;
    const fresh = newHandler(hook, this.#calleeOf(hook, given), options);
    const twins = wiring.channel(hook).find(fresh);
    const handler = twins.find(({ priority }) => priority === fresh.priority) ?? fresh;
    if (handler === fresh) wiring.add(fresh);
    return () => wiring.removeHandler(handler);
  }

  /** Removes a handler, and builds nothing. Another module's is hidden for as long as this one is on. */
  off<H extends Hook>(hook: H, handler: HandlerFor<H>): void;
  off<H extends Hook, T>(hook: H, handler: MethodRef<T, HandlerFor<H>>): void;
  off(hook: Hook, given: unknown): void {
    const { wiring } = this.#requester.engine;
    const callee = this.#calleeOf(hook, given);
    const channel = wiring.channel(hook);
    for (const handler of channel.find(callee)) wiring.removeHandler(handler);
    // In a lifecycle hook, the handler's module may only be switched on later. Elsewhere, a mute for each call would pile up.
    if (!(this.#requester.watched || channel.isHeard(callee)) || channel.isMuting(callee)) return;
    wiring.add({ ...callee, type: 'off', hook, priority: 0, sequence: nextSequence() });
  }

  #calleeOf(hook: Hook, handler: unknown): Callee & { owner: Owner } {
    expectHook(hook);
    const owner = this.#requester.owner;
    if (typeof handler === 'function') return { target: handler, method: undefined, owner };
    const [key, method] = Array.isArray(handler) && handler.length === 2 ? (handler as unknown[]) : [];
    if ((typeof method !== 'string' && typeof method !== 'symbol') || method === '') {
      throw mustBe(`A handler of "${hook.name}"`, "a function or a [key, 'method'] pair", handler);
    }
    return { target: this.#requester.engine.wiring.slots.open(key), method, owner };
  }
}
