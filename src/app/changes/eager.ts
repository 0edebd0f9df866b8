import { isBinding, OVERRIDING, type Owner, type Slot } from '../../container/wiring/model.js';

/**
 * The module that builds an eager service before it boots: the binding's module, or for an override, the key's module.
 */
export function eagerOwnerOf(slot: Slot, revision: number): Owner | undefined {
  const binding = slot.bindingAt(revision);
  if (!binding?.eager) return undefined;
  return (binding.owner.rank === OVERRIDING ? slot.baseAt(revision)! : binding).owner.module;
}

/** The eager services among `slots` that are not built in the revision, grouped by the module that builds them. */
export function unbuiltEager(slots: Iterable<Slot>, revision: number): Map<Owner, Slot[]> {
  const due = new Map<Owner, Slot[]>();
  for (const slot of slots) {
    const owner = slot.nodeAt(revision)?.built ? undefined : eagerOwnerOf(slot, revision);
    if (owner && !due.get(owner)?.push(slot)) due.set(owner, [slot]);
  }
  return due;
}

/** The slots of the owners' bindings that are eager, or that an override may have made so. */
export function mayBeEager(owners: Iterable<Owner>): Slot[] {
  const slots: Slot[] = [];
  for (const { registrations } of owners)
    for (const it of registrations) if (isBinding(it) && (it.eager || it.slot.extras?.rebinds)) slots.push(it.slot);
  return slots;
}
