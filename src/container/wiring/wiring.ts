import { BootwrightError, inModule } from '../../errors/error.js';
import { Channel } from '../../hooks/channel.js';
import type { Hook } from '../../hooks/hook.js';
import { OrderedList } from '../../hooks/ordered-list.js';
import { labelOf, nameOf } from '../../keys/key.js';
import { SerialCache } from '../../keys/serial-cache.js';
import { nothingMatched } from './messages.js';
import {
  isBinding,
  newHandler,
  OVERRIDING,
  Slot,
  type Binding,
  type Handler,
  type Registration,
  type TypeDecorator,
} from './model.js';
import { Parameters } from './parameters.js';
import { wiringOf } from './recipe.js';
import { Slots } from './slots.js';

/** Hears of every change, to keep what was linked or built in step with it. */
export interface Observer {
  /** Throws if an instance stands in the way of changing the slot. */
  guard(slot: Slot): void;
  guardMatching(decorator: TypeDecorator): void;
  touch(source: object): void;
  touchFilter(channel: object): void;
  touchMatching(decorator: TypeDecorator): void;
  /** Takes the changes made by `change` as one. */
  batch(change: () => void): void;
}

/** Everything that is registered, as data. Every registration can be taken back. */
export class Wiring {
  readonly slots = new Slots();
  readonly parameters: Parameters;
  readonly typeDecorators = new OrderedList<TypeDecorator>();
  readonly channels = new Map<string, Channel<Handler>>();
  /** Keys that are rebound or decorated, but not bound. */
  readonly unmatched = new Set<Slot>();
  readonly #channelsByHook = new SerialCache<Channel<Handler>>();
  readonly #observer: Observer;

  constructor(observer: Observer, parameters?: Record<string, unknown>) {
    this.#observer = observer;
    this.parameters = new Parameters(parameters);
  }

  /** The hook's channel, if it has ever had a handler or been read. */
  peekChannel(hook: Hook): Channel<Handler> | undefined {
    const cached = this.#channelsByHook.get(hook);
    if (cached !== undefined) return cached;
    const channel = this.channels.get(hook.name);
    return channel && this.#channelsByHook.set(hook, channel);
  }

  channel({ name }: Hook): Channel<Handler> {
    let channel = this.channels.get(name);
    if (!channel) this.channels.set(name, (channel = new Channel()));
    return channel;
  }

  /** The slot of `all(key)`. */
  listSlotOf(slot: Slot): Slot {
    if (slot.more.list) return slot.more.list;
    const list = new Slot(slot.id);
    list.more.members = new OrderedList();
    return (slot.more.list = list);
  }

  /** A slot for one more contribution to a key. */
  newMember(key: unknown): Slot {
    const slot = this.slots.open(key);
    const member = new Slot(slot.id);
    member.more.list = this.listSlotOf(slot);
    return member;
  }

  /** Adds a new registration, or changes nothing. Returns false when its conflict was collected. */
  add(registration: Registration): boolean {
    const { owner } = registration;
    if (owner.refusal) throw owner.refusal();
    const conflict = this.#conflictOf(registration);
    if (conflict && !owner.problems) throw conflict;
    if (conflict) {
      owner.problems?.push(conflict);
      return false;
    }
    if (registration.type === 'decorateEach') this.#observer.guardMatching(registration);
    else if ('slot' in registration) this.#observer.guard(registration.slot);
    this.#set(registration, true);
    return true;
  }

  /** Adds or removes registrations that passed `add` before, as one change. */
  setAll(registrations: readonly Registration[], present: boolean): void {
    this.#observer.batch(() => {
      for (const registration of registrations) this.#set(registration, present, true);
      if (registrations.some(({ type }) => type === 'parameters')) this.#refreshParameters();
    });
  }

  /** Removes a binding that its own author takes back, which is not a module going off. */
  withdraw(binding: Binding): void {
    const { formerOwner } = binding.slot.more;
    this.setAll([binding], false);
    binding.slot.more.formerOwner = formerOwner;
  }

  /** Removes a handler for good. */
  removeHandler(handler: Handler, { quietly = false } = {}): void {
    const channel = this.channel(handler.hook);
    channel.setListener(handler, false);
    handler.owner.forget(handler);
    if (!quietly) this.#observer.touchFilter(channel);
  }

  /** Must come before a builder changes its binding. */
  beforeAmending({ slot, owner }: Binding): void {
    if (owner.refusal) throw owner.refusal();
    this.#observer.guard(slot);
  }

  /** Must follow when a builder has changed its binding. */
  amended(binding: Binding): void {
    if (binding.slot.binding === binding) this.#redefined(binding.slot);
  }

  #conflictOf(registration: Registration): BootwrightError | undefined {
    if (!('slot' in registration)) return undefined;
    const { type, slot, owner } = registration;
    if (type === 'bind') return slot.base && alreadyBound(registration, slot.base, 'Use rebind() to replace it.');
    if (type === 'contribute') return undefined;
    if (owner.late && !slot.base && needsMatch(registration)) return nothingMatched(registration, this.slots);
    if (type !== 'rebind' || owner.rank === OVERRIDING) return undefined;
    const rival = slot.extras?.rebinds?.items.find((other) => other.owner !== owner && other.owner.rank !== OVERRIDING);
    return rival && alreadyBound(registration, rival, 'Only one module may rebind a key; the other can decorate it.');
  }

  #set(registration: Registration, present: boolean, inBatch = false): void {
    if (present) registration.owner.remember(registration);
    else registration.owner.forget(registration);

    if (isBinding(registration)) return this.#setBinding(registration, present);
    switch (registration.type) {
      case 'decorate': {
        const { slot } = registration;
        (slot.more.decorators ??= new OrderedList()).set(registration, present);
        this.#noteMatch(slot);
        // A decorator on an alias may change the target's instance in place.
        let node = slot.node;
        while (node?.kind === 'alias' && (node = node.inputs[0])) this.#observer.touch(node.slot);
        return this.#observer.touch(slot);
      }
      case 'decorateEach':
        this.typeDecorators.set(registration, present);
        return this.#observer.touchMatching(registration);
      case 'on':
        this.channel(registration.hook).setListener(registration, present);
        return this.#observer.touchFilter(this.channel(registration.hook));
      case 'off':
        this.channel(registration.hook).setMute(registration, present);
        return this.#observer.touchFilter(this.channel(registration.hook));
      case 'parameters':
        this.parameters.setLayer(registration, present);
        if (!inBatch) this.#observer.batch(() => this.#refreshParameters());
    }
  }

  #setBinding(binding: Binding, present: boolean): void {
    const { slot, type } = binding;
    const before = slot.binding;
    if (type === 'rebind') (slot.more.rebinds ??= new OrderedList()).set(binding, present);
    else slot.base = present ? binding : undefined;

    if (type === 'bind' && !present) slot.more.formerOwner = binding.owner.name;
    if (type === 'contribute') {
      const list = slot.more.list!;
      list.more.members!.set(binding, present);
      this.#observer.touch(list);
    }
    if (slot.extras) this.#noteMatch(slot);
    if (slot.binding === before) return;
    if (slot.extras?.presence && type === 'bind') this.#observer.touch(slot.extras.presence);
    this.#redefined(slot);
  }

  #redefined(slot: Slot): void {
    this.#observer.touch(slot);
    const { binding } = slot;
    const declared = binding?.kind === 'class' ? wiringOf(binding.target)?.handlers : undefined;
    if (!declared && !slot.extras?.handlers) return;

    // `@on` handlers come and go with the class in force, so a rebind replaces them too.
    this.#setClassHandlers(slot, false);
    slot.more.handlers = (declared ?? []).map((it) =>
      newHandler(it.hook, { target: slot, method: it.method, owner: binding!.owner }, it, binding!.sequence),
    );
    this.#setClassHandlers(slot, true);
  }

  #setClassHandlers(slot: Slot, present: boolean): void {
    for (const handler of slot.more.handlers ?? []) {
      this.channel(handler.hook).setListener(handler, present);
      this.#observer.touchFilter(this.channel(handler.hook));
    }
  }

  #refreshParameters(): void {
    for (const parameter of this.parameters.refresh()) this.#observer.touch(parameter);
  }

  #noteMatch(slot: Slot): void {
    if (!slot.base && changesOf(slot).some(needsMatch)) this.unmatched.add(slot);
    else this.unmatched.delete(slot);
  }
}

/** A slot's rebinds and decorators. */
export function changesOf({ extras }: Slot): Array<Extract<Registration, { slot: Slot }>> {
  return [...(extras?.rebinds?.items ?? []), ...(extras?.decorators?.items ?? [])];
}

export function needsMatch(registration: Registration): boolean {
  return registration.type === 'rebind' || (registration.type === 'decorate' && !registration.optional);
}

function alreadyBound({ slot, owner, type }: Binding, first: Binding, fix: string): BootwrightError {
  const owners =
    owner.name === undefined ? '' : `: first${inModule(first.owner.name)} and again${inModule(owner.name)}`;
  const message = `${labelOf(slot.id)} is ${type === 'bind' ? 'bound' : 'rebound'} twice${owners}. ${fix}`;
  return new BootwrightError('ALREADY_BOUND', message, { path: [nameOf(slot.id)], module: owner.name });
}
