import { aBoolean, aNumber, expectOptions, mustBe, type Rule } from '../errors/arguments.js';
import type { Callee } from '../hooks/channel.js';
import { expectHook, isFilter, type HandlerFor, type Hook, type MethodRef } from '../hooks/hook.js';
import { isEnded } from '../revisions/span.js';
import type { Site } from './resolution/site.js';
import { currentOwner, isInOwnHook } from './resolution/view.js';
import { ResolverFace } from './resolver.js';
import { newHandler, ownedBy, type Handler, type Owner } from './wiring/model.js';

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
  readonly #site: Site;

  /** @internal */
  constructor(site: Site) {
    super(site);
    this.#site = site;
  }

  /**
   * Adds a handler, and returns a function that removes it. A `[key, 'method']` pair builds nothing
   * until dispatch, and is then resolved in the dispatching scope.
   */
  on<H extends Hook>(hook: H, handler: HandlerFor<H>, options?: HandlerOptions): () => void;
  on<H extends Hook, T>(hook: H, handler: MethodRef<T, HandlerFor<H>>, options?: HandlerOptions): () => void;
  on(hook: Hook, given: unknown, options?: HandlerOptions): () => void {
    expectOptions('on()', options, HANDLER_OPTIONS);
    const { engine, building } = this.#site;
    const { wiring, disposer } = engine;
    const fresh = newHandler(hook, this.#calleeOf(hook, given), options);
    // A request from before a switch may still build a service of a module that has gone. No dispatch would reach a
    // handler that this service adds, so it is dropped without an error.
    if (building && !fresh.owner.isOpen) return () => {};
    if (building?.lifetime === 'singleton') fresh.addedBy = building;
    const channel = wiring.channel(hook);
    // Adding a handler twice has no effect. The same handler from `register` is such a twin, unless this boot has
    // hidden it with `off`.
    const isHidden = channel.muteOf(fresh) !== undefined;
    const isTwin = ({ priority, owner, addedBy }: Handler): boolean =>
      priority === fresh.priority && (!addedBy || addedBy === building) && (owner === fresh.owner || !isHidden);
    const twins = channel.find(fresh).filter(isTwin);
    const suffices = (twin: Handler): boolean => fresh.once || (!twin.once && (isFilter(twin.hook) || !isFilter(hook)));
    const handler = twins.find(suffices) ?? fresh;
    if (handler === fresh) {
      wiring.add(fresh);
      if (fresh.addedBy) disposer.attach(building!, () => wiring.spend(fresh));
      // A lasting handler takes the place of the same one that waits to run once, and a filter's that of an action's.
      for (const twin of twins) if (twin.owner === fresh.owner) this.#remove(twin);
    }
    if (handler.once !== fresh.once) return () => {};
    // If the twin is from `register`, the boot's remover only hides it, so that it is back after a reboot.
    return () => (handler.owner === fresh.owner ? this.#remove(handler) : this.off(hook, given as never));
  }

  /** Removes a handler, and builds nothing. Another module's is hidden for as long as this one is on. */
  off<H extends Hook>(hook: H, handler: HandlerFor<H>): void;
  off<H extends Hook, T>(hook: H, handler: MethodRef<T, HandlerFor<H>>): void;
  off(hook: Hook, given: unknown): void {
    const { wiring } = this.#site.engine;
    const callee = this.#calleeOf(hook, given);
    const { owner } = callee;
    const channel = wiring.channel(hook);
    // In a lifecycle hook, `off` only hides other owners' handlers. That can be undone, and also covers modules that
    // come on later.
    const isInHook = isInOwnHook(this.#site);
    for (const handler of channel.find(callee)) if (handler.owner === owner || !isInHook) this.#remove(handler);
    if (!isEnded(owner) && (isInHook || channel.isHeard(callee)) && !channel.muteOf(callee))
      wiring.add({ ...callee, type: 'off', hook, ...ownedBy(owner) });
  }

  /**
   * If a change has withdrawn the handler, older requests still need it. So a clean-up of its module does not remove
   * it.
   */
  #remove(handler: Handler): void {
    const { owner, active } = handler;
    const stays = isEnded(handler) && (owner !== owner.module || isInOwnHook(this.#site));
    if (active && !stays) this.#site.engine.wiring.remove(owner, [handler]);
  }

  #calleeOf(hook: Hook, handler: unknown): Callee & { owner: Owner } {
    expectHook(hook);
    const owner = currentOwner(this.#site);
    if (typeof handler === 'function') return { target: handler, method: undefined, owner };
    const [key, method] = Array.isArray(handler) && handler.length === 2 ? (handler as unknown[]) : [];
    if ((typeof method !== 'string' && typeof method !== 'symbol') || method === '') {
      throw mustBe(`A handler of "${hook.name}"`, "a function or a [key, 'method'] pair", handler);
    }
    return { target: this.#site.engine.wiring.slots.open(key), method, owner };
  }
}
