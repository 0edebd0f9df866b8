// A scope can `provide` its own service for a key that is `overridable()`. Nothing is built then, but the key's
// decorators still apply.

import { buildFailure } from '../wiring/messages.js';
import { throughAliases, type Node } from '../wiring/model.js';
import { ScopeState, type Holder } from './holders.js';
import type { PostProcessor } from './post-processor.js';
import { ABSENT } from './short-map.js';

/** Whether the holder is a scope that provides a service in place of the node's. */
export function isOverridden(node: Node, holder: Holder): boolean {
  if (!node.overridable || node.kind === 'scopeValue' || !(holder instanceof ScopeState)) return false;
  return throughAliases(node).some((it) => it.overridable === 'itself' && holder.provided(it.slot) !== ABSENT);
}

/** The service that the scope provides in place of the node's. It is decorated once for each scope. */
export function overrideOf(node: Node, scope: ScopeState, postProcessor: PostProcessor): unknown {
  try {
    const own = node.overridable === 'itself' ? scope.provided(node.slot) : ABSENT;
    const given = own === ABSENT ? overrideOf(node.inputs[0]!, scope, postProcessor) : own;
    if (!node.decorators?.length) return given;
    const known = scope.overrides?.get(node);
    if (known && known.given === given) return known.service;
    const service = postProcessor.decorateOverride(node, given, scope);
    (scope.overrides ??= new Map()).set(node, { given, service });
    return service;
  } catch (error) {
    throw buildFailure(error, node);
  }
}
