import { covers, isEnded, type Span } from '../revisions/span.js';
import type { Hook } from './hook.js';
import { OrderedList, type Ordered, type Ranked } from './ordered-list.js';

/** Names a handler: a function, or with `method`, whatever stands for the service. */
export interface Callee {
  readonly target: object;
  readonly method: string | symbol | undefined;
  /** A module and its boots are owners with the same `module`. */
  readonly owner: Ranked & { readonly module: object };
}

export interface Listener extends Callee, Ordered {
  readonly owner: Callee['owner'];
  readonly hook: Hook;
  readonly once: boolean;
  /** The service whose build added it, if one did. It is heard only in that service's revisions. */
  addedBy: Span | undefined;
  /** False once it is removed for good, so that a dispatch under way leaves it out. */
  active: boolean;
  /** The function itself, while calling it is all there is to do. That spares a dispatch three tests in four. */
  direct: ((value: unknown) => unknown) | undefined;
}

/** An `off` that hides listeners while it lasts, whichever was registered first. */
export type Mute = Callee & Ordered;

/** The listeners and mutes of one hook, in all revisions. */
export class Channel<L extends Listener = Listener> {
  readonly listeners = new OrderedList<L>();
  readonly #byModule = new Map<object, Map<object, L[]>>();
  readonly #mutes = new Set<Mute>();

  /** Everything that decides what a dispatch runs. */
  get registrations(): Span[] {
    return [...this.listeners.members, ...this.#mutes];
  }

  /** The listeners that the callee's own module has for it, less those that a change has withdrawn. */
  find({ owner, target, method }: Callee): L[] {
    const sameTarget = this.#byModule.get(owner.module)?.get(target);
    return sameTarget?.filter((it) => it.method === method && (it.owner === owner || !isEnded(it))) ?? [];
  }

  setListener(listener: L, present: boolean): void {
    const { owner, target } = listener;
    const targets = this.#byModule.get(owner.module) ?? new Map<object, L[]>();
    const others = targets.get(target)?.filter((other) => other !== listener) ?? [];
    if (present) targets.set(target, [...others, listener]);
    else if (others.length > 0) targets.set(target, others);
    else targets.delete(target);
    if (targets.size > 0) this.#byModule.set(owner.module, targets);
    else this.#byModule.delete(owner.module);

    this.listeners.set(listener, present);
    if (present) this.#chooseDirect(listener);
  }

  setMute(mute: Mute, present: boolean): void {
    if (present) this.#mutes.add(mute);
    else this.#mutes.delete(mute);
    for (const targets of this.#byModule.values())
      for (const listener of targets.get(mute.target) ?? []) this.#chooseDirect(listener);
  }

  /** Whether any module has a listener for the callee. */
  isHeard({ target, method }: Callee): boolean {
    return [...this.#byModule.values()].some((targets) => targets.get(target)?.some((it) => it.method === method));
  }

  /** The mute that the callee's owner has for it. */
  muteOf({ owner, target, method }: Callee): Mute | undefined {
    return [...this.#mutes].find((mute) => mute.owner === owner && mute.target === target && mute.method === method);
  }

  isMuted(listener: L, revision: number): boolean {
    for (const mute of this.#mutes) if (covers(mute, revision) && hides(mute, listener)) return true;
    return false;
  }

  #chooseDirect(listener: L): void {
    let isDirect = listener.active && !listener.once && listener.method === undefined && !listener.addedBy;
    for (const mute of this.#mutes) isDirect &&= !hides(mute, listener);
    listener.direct = isDirect ? (listener.target as Listener['direct']) : undefined;
  }
}

/** Keeps a listener out of the dispatches that are under way. */
export function silence(listener: Listener): void {
  listener.active = false;
  listener.direct = undefined;
}

/** Of its own module's listeners, a mute hides only those that came before it, so that `on` after `off` works. */
function hides(mute: Mute, { target, method, owner, sequence }: Listener): boolean {
  if (mute.target !== target || mute.method !== method) return false;
  return mute.owner.module !== owner.module || sequence < mute.sequence;
}
