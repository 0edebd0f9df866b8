// Finds the scope that holds a scoped service, and what that scope holds or provides already.

import { reachable } from '../graph/components.js';
import { about, captive, ownFault, via } from '../wiring/messages.js';
import { Node, sourcesOf, throughAliases, type Reader } from '../wiring/model.js';
import { ScopeState, type Holder } from './holders.js';
import { ABSENT } from './short-map.js';

/** The holder, if it is a scope. Otherwise a scoped service cannot be built, and this throws. */
export function scopeFor(node: Node, holder: Holder): ScopeState {
  if (holder instanceof ScopeState) return holder;
  const aliases = throughAliases(node);
  const { id } = aliases.pop()!.slot;
  throw via(holder ? captive(id) : about(id, 'NO_SCOPE', 'is scoped', 'Resolve it from createScope().'), aliases);
}

/**
 * The scope's instance for the node's key, or `ABSENT`. A scope that has outlived a drain sees a newer revision than it
 * began with, and may hold an instance that an older node built.
 */
export function heldFor(node: Node, scope: ScopeState, revision: number): unknown {
  return scope.since === revision ? scope.held.get(node) : heldFromBefore(node, scope);
}

/** The value that `provide` gave the scope for a `toScopeValue()` key. */
export function providedValue({ slot }: Node, holder: Holder): unknown {
  const value = (holder as ScopeState).provided(slot);
  if (value !== ABSENT) return value;
  throw ownFault(about(slot.id, 'NO_SCOPE', 'was not provided to this scope', 'Call scope.provide(key, value) first.'));
}

function heldFromBefore(node: Node, scope: ScopeState): unknown {
  const builder = scope.builderOf(node.slot) ?? node;
  if (builder !== node) expectIntact(builder);
  return scope.held.get(builder);
}

function expectIntact(node: Node): void {
  const isLost = (it: Reader): boolean =>
    it instanceof Node && it.state === 'disposed' && it.lifetime === 'singleton' && it.kind !== 'value';
  if (![...reachable<Reader>([node], sourcesOf)].some(isLost)) return;
  const predicate = 'was built for this scope from services that a change has disposed since';
  throw about(node.slot.id, 'DISPOSED', predicate, 'Open a new scope.');
}
