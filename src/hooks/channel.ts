import type { Hook } from './hook.js';
import { OrderedList, type Ordered, type Ranked } from './ordered-list.js';

/** Names a handler: a function, or with `method`, whatever stands for the service. */
export interface Callee {
  readonly target: object;
  readonly method: string | symbol | undefined;
  readonly owner: Ranked;
}

export interface Listener extends Callee, Ordered {
  readonly owner: Ranked;
  readonly hook: Hook;
  readonly once: boolean;
  /** False once removed or muted, so that a dispatch under way leaves it out. */
  active: boolean;
  /** The function itself, while calling it is all there is to do. One test in place of four saves a sixth of a dispatch. */
  direct: ((value: unknown) => unknown) | undefined;
}

/** The handlers of one hook. */
export class Channel<L extends Listener = Listener> {
  readonly listeners = new OrderedList<L>();
  readonly #byOwner = new Map<Ranked, Map<object, L[]>>();
  readonly #mutes = new Set<Callee>();

  /** The listeners that the callee's own owner added for it. */
  find({ owner, target, method }: Callee): L[] {
    const sameTarget = this.#byOwner.get(owner)?.get(target);
    return sameTarget?.filter((listener) => listener.method === method) ?? [];
  }

  setListener(listener: L, present: boolean): void {
    const { owner, target } = listener;
    const targets = this.#byOwner.get(owner) ?? new Map<object, L[]>();
    const others = targets.get(target)?.filter((other) => other !== listener) ?? [];
    if (present) targets.set(target, [...others, listener]);
    else if (others.length > 0) targets.set(target, others);
    else targets.delete(target);
    if (targets.size > 0) this.#byOwner.set(owner, targets);
    else this.#byOwner.delete(owner);

    this.listeners.set(listener, present);
    setActive(listener, present && !this.#isMuted(listener));
  }

  /** A mute hides other owners' listeners while it lasts, whichever was registered first. */
  setMute(mute: Callee, present: boolean): void {
    if (present) this.#mutes.add(mute);
    else this.#mutes.delete(mute);
    for (const targets of this.#byOwner.values()) {
      for (const listener of targets.get(mute.target) ?? []) setActive(listener, !this.#isMuted(listener));
    }
  }

  /** Whether any owner has a listener for the callee. */
  isHeard(callee: Callee): boolean {
    return [...this.#byOwner.keys()].some((owner) => this.find({ ...callee, owner }).length > 0);
  }

  isMuting({ owner, target, method }: Callee): boolean {
    return [...this.#mutes].some((mute) => mute.owner === owner && mute.target === target && mute.method === method);
  }

  #isMuted({ owner, target, method }: L): boolean {
    for (const mute of this.#mutes) {
      if (mute.target === target && mute.method === method && mute.owner !== owner) return true;
    }
    return false;
  }
}

function setActive(listener: Listener, active: boolean): void {
  const isDirect = active && !listener.once && listener.method === undefined;
  listener.active = active;
  listener.direct = isDirect ? (listener.target as Listener['direct']) : undefined;
}
