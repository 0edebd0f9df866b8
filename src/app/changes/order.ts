import { edgesOf } from '../../container/describe.js';
import { components, reachable } from '../../container/graph/components.js';
import { isBinding, type Binding, type Slot } from '../../container/wiring/model.js';
import { needsMatch } from '../../container/wiring/wiring.js';
import { requirementsOf } from '../modules/module.js';
import type { Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

/** The registered modules that a module `requires`. */
export function requiredBy({ catalog, runs }: Runtime, { module }: Run): Run[] {
  if (!module.requires) return [];
  return requirementsOf(module).flatMap(([name]) => runs.get(catalog.get(name)!) ?? []);
}

/** What a module requires, and the owners of the keys that it depends on, rebinds, decorates or wires. */
export function needsOf(runtime: Runtime, run: Run): Run[] {
  const needs = requiredBy(runtime, run);
  let autowired: Set<Binding> | undefined;
  const need = (slot: Slot | undefined): void => {
    // An autowired class has no owner, so its consumer takes on its needs.
    if (!slot?.base && slot?.node?.binding) (autowired ??= new Set()).add(slot.node.binding);
    const owner = slot?.base && slot.base.owner !== run.owner ? runtime.runOf(slot.base.owner) : undefined;
    if (owner) needs.push(owner);
  };
  for (const registration of run.owner.registrations) {
    if (isBinding(registration)) eachNeeded(runtime, registration, need);
    if (registration.type === 'on' && registration.method) need(registration.target as Slot);
    else if ('slot' in registration && needsMatch(registration)) need(registration.slot);
  }
  autowired?.forEach((binding) => eachNeeded(runtime, binding, need));
  return needs.length < 2 ? needs : [...new Set(needs)].toSorted(byRank);
}

function eachNeeded({ engine }: Runtime, binding: Binding, need: (slot: Slot | undefined) => void): void {
  const { node } = binding.slot;
  // Most bindings are linked to nothing but keys. Looking those up again took an eighth of a large app's start.
  if (node?.state === 'linked' && node.binding === binding && !node.reads && !node.uses) {
    for (const { slot } of node.inputs) need(slot);
    return;
  }
  for (const { id, kind } of edgesOf(binding)) {
    if (kind === 'direct' || kind === 'lazy' || kind === 'lazyAsync') need(engine.wiring.slots.peek(id));
  }
}

/** List order, with each module moved behind what it needs. Among modules that need each other, `requires` decides. */
export function bootOrder(runtime: Runtime): readonly Run[] {
  runtime.order ??= components([...runtime.runs.values()].toSorted(byRank), (run) => needsOf(runtime, run)).flatMap(
    (group) => {
      if (group.length === 1) return group;
      const members = new Set(group);
      return components(group.toSorted(byRank), (run) =>
        requiredBy(runtime, run).filter((other) => members.has(other)),
      ).flat();
    },
  );
  return runtime.order;
}

/** Some of the modules, in boot order. */
export function inOrder(runtime: Runtime, runs: Iterable<Run>): Run[] {
  const chosen = new Set(runs);
  return chosen.size < 2 ? [...chosen] : bootOrder(runtime).filter((run) => chosen.has(run));
}

/** The modules, and all that need them, directly or not. */
export function withDependants(runtime: Runtime, runs: readonly Run[]): Set<Run> {
  const dependants = new Map<Run, Run[]>();
  for (const run of runtime.runs.values()) {
    for (const needed of needsOf(runtime, run)) {
      const known = dependants.get(needed);
      if (known) known.push(run);
      else dependants.set(needed, [run]);
    }
  }
  return reachable(runs, (run) => dependants.get(run) ?? []);
}

function byRank(a: Run, b: Run): number {
  return a.entry.rank - b.entry.rank;
}
