import { Channel } from '../../hooks/channel.js';
import type { Hook } from '../../hooks/hook.js';
import { OrderedList } from '../../hooks/ordered-list.js';
import { SerialCache } from '../../keys/serial-cache.js';
import type { Revisions } from '../../revisions/revisions.js';
import { Fact, isBinding, type Binding, type Handler, type Registration, type TypeDecorator } from './model.js';
import { Parameters } from './parameters.js';
import { Slots } from './slots.js';

/** Where the registrations of all revisions are looked up. Only the {@link Wiring} changes them. */
export class Tables {
  readonly slots = new Slots();
  readonly parameters: Parameters;
  readonly typeDecorators = new OrderedList<TypeDecorator>();
  readonly channels = new Map<string, Channel<Handler>>();
  readonly #channelsByHook = new SerialCache<Channel<Handler>>();
  readonly #filterFacts = new Map<string, Fact>();

  constructor(revisions: Revisions, parameters?: Record<string, unknown>) {
    this.parameters = new Parameters(revisions, parameters);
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

  /** The fact of which handlers a filter has, if anything has read that. */
  peekFilterFact({ name }: Hook): Fact | undefined {
    return this.#filterFacts.get(name);
  }

  filterFact(hook: Hook): Fact {
    const channel = this.channel(hook);
    const fact = this.peekFilterFact(hook) ?? new Fact(hook.name, () => channel.registrations);
    this.#filterFacts.set(hook.name, fact);
    return fact;
  }

  /** Enters or removes a registration. It must be entered again whenever its span changes. */
  set(registration: Registration, present: boolean): void {
    if (isBinding(registration)) {
      setBinding(registration, present);
      return registration.type === 'bind' ? this.slots.rebased(registration.slot) : undefined;
    }
    switch (registration.type) {
      case 'decorate':
        return (registration.slot.more.decorators ??= new OrderedList()).set(registration, present);
      case 'decorateEach':
        return this.typeDecorators.set(registration, present);
      case 'on':
        return this.channel(registration.hook).setListener(registration, present);
      case 'off':
        return this.channel(registration.hook).setMute(registration, present);
      case 'parameters':
        return this.parameters.layers.set(registration, present);
    }
  }
}

function setBinding(binding: Binding, present: boolean): void {
  const { slot, type } = binding;
  if (type === 'rebind') return (slot.more.rebinds ??= new OrderedList()).set(binding, present);
  if (type === 'contribute') slot.more.list!.more.members!.set(binding, present);
  if (present && !slot.base) slot.base = binding;
  if (present && slot.base === binding) return;

  const others = [slot.base ?? [], slot.extras?.olderBases ?? []].flat().filter((other) => other !== binding);
  const [newest, ...older] = present ? [binding, ...others].toSorted((a, b) => b.sequence - a.sequence) : others;
  slot.base = newest;
  if (older.length > 0 || slot.extras) slot.more.olderBases = older;
}
