// Which registrations cannot stand beside those that are there.

import { BootwrightError, inModule } from '../../errors/error.js';
import { labelOf, nameOf } from '../../keys/key.js';
import { OVERRIDING, type Binding, type Registration, type Slot } from './model.js';

export type SlotRegistration = Extract<Registration, { slot: Slot }>;

/** A slot's rebinds and decorators. */
export function changesOf({ extras }: Slot, revision: number): SlotRegistration[] {
  return [...(extras?.rebinds?.at(revision) ?? []), ...(extras?.decorators?.at(revision) ?? [])];
}

/** Whether the registration is an error while its key is not bound. */
export function needsMatch(registration: Registration): boolean {
  return registration.type === 'rebind' || (registration.type === 'decorate' && !registration.optional);
}

/** The binding that already does what this one would: bind the key, or rebind it from another module. */
export function rivalOf({ type, slot, owner }: Binding, revision: number): Binding | undefined {
  if (type === 'bind') return slot.baseAt(revision);
  if (type === 'contribute' || owner.rank === OVERRIDING) return undefined;
  const rebinds = slot.extras?.rebinds?.at(revision);
  return rebinds?.find((other) => other.owner.module !== owner.module && other.owner.rank !== OVERRIDING);
}

export function alreadyBound({ slot, owner, type }: Binding, first: Binding): BootwrightError {
  const owners =
    owner.name === undefined ? '' : `: first${inModule(first.owner.name)} and again${inModule(owner.name)}`;
  const [done, fix] =
    type === 'bind'
      ? ['bound', 'Use rebind() to replace it.']
      : ['rebound', 'Only one module may rebind a key; the other can decorate it.'];
  const message = `${labelOf(slot.id)} is ${done} twice${owners}. ${fix}`;
  return new BootwrightError('ALREADY_BOUND', message, { path: [nameOf(slot.id)], module: owner.name });
}
