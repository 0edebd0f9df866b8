import { isDescriptor, throughCalls, type Described } from '../keys/descriptors.js';
import { idOf, nameOf, type KeyId } from '../keys/key.js';
import { lifetimeOf } from './graph/linker.js';
import type { Binding, BindingKind, Node } from './wiring/model.js';
import { callsOf, declaredDeps, flatten, isBuiltIn, type Lifetime } from './wiring/recipe.js';
import type { Slots } from './wiring/slots.js';

/** How a dependency is taken: `direct`ly, or through the descriptor of that name. */
export type EdgeKind = 'direct' | 'lazy' | 'lazyAsync' | 'optional' | 'all' | 'param';

/** A binding as data. */
export interface BindingDescription {
  key: string;
  module: string | undefined;
  kind: BindingKind;
  /** The class, factory, loader or value as it was given, or the key that an alias names. */
  source: unknown;
  lifetime: Lifetime;
  eager: boolean;
  private: boolean;
  /** Whether an instance is cached, by the container or by an open scope. */
  built: boolean;
  /** The declared ones. For a parameter, `key` is its path. */
  dependencies: Array<{ key: string; kind: EdgeKind }>;
}

export interface Edge {
  readonly id: KeyId;
  readonly kind: EdgeKind;
}

export function describe(slots: Slots, id: KeyId, revision: number): BindingDescription | undefined {
  const binding = slots.peek(id)?.bindingAt(revision);
  return binding && describeBinding(slots, binding, revision);
}

export function describeBinding(slots: Slots, binding: Binding, revision: number): BindingDescription {
  const { slot, owner, kind, target, eager } = binding;
  const node = nodeOf(binding, revision);
  const final =
    (kind === 'alias' ? slots.behindAliases(slots.peek(target), revision)?.bindingAt(revision) : undefined) ?? binding;
  return {
    key: nameOf(slot.id),
    module: owner.name,
    kind,
    source: target,
    lifetime: lifetimeOf(final),
    eager,
    private: binding.private,
    built: node !== undefined && (node.built || (node.lifetime === 'scoped' && node.instances > 0)),
    dependencies: edgesOf(binding).map((edge) => ({ key: nameOf(edge.id), kind: edge.kind })),
  };
}

/** The binding's node, if it is in force and has one. */
export function nodeOf(binding: Binding, revision: number): Node | undefined {
  const node = binding.slot.nodeAt(revision);
  return node?.binding === binding ? node : undefined;
}

/** A binding's declared dependencies. One whose dependencies cannot be told has none here; `check` reports it. */
export function edgesOf(binding: Binding): Edge[] {
  if (binding.kind === 'alias') return [{ id: binding.target as KeyId, kind: 'direct' }];
  return dependenciesOf(binding).flatMap((dep) => (isDescriptor(dep) ? describedEdge(dep) : keyEdge(idOf(dep))));
}

/** The declared dependencies, with those of a scoped call in place of that call. */
export function dependenciesOf(binding: Binding): readonly unknown[] {
  try {
    const deps = declaredDeps(binding) ?? [];
    return flatten(deps, callsOf(binding, deps)).flatMap(throughCalls);
  } catch {
    return [];
  }
}

function keyEdge(id: KeyId): Edge | [] {
  return isBuiltIn(id) ? [] : { id, kind: 'direct' };
}

function describedEdge(dep: Described): Edge | [] {
  if (dep.kind === 'param') return { id: dep.path, kind: 'param' };
  return 'id' in dep ? { id: dep.id, kind: dep.kind } : [];
}
