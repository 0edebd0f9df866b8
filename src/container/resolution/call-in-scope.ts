// Makes the call that a `scopedCall` describes. It waits only for the services that cannot be built at once.

import { BootwrightError } from '../../errors/error.js';
import { isDescriptor, type DescribedCall } from '../../keys/descriptors.js';
import { idOf, type KeyId } from '../../keys/key.js';
import { routeTo } from '../graph/components.js';
import { via } from '../wiring/messages.js';
import type { Node } from '../wiring/model.js';
import { RESOLVER } from '../wiring/recipe.js';
import { invoke } from './invoke.js';
import { Request } from './request.js';
import { plainNodeIn } from './shortcuts.js';
import type { Site } from './site.js';
import { viewOfKey } from './view.js';

/** The method of a resolver that makes a scoped call. */
export const CALL_IN_SCOPE: unique symbol = /* @__PURE__ */ Symbol('callInScope');

type Get = (site: Site, dependency: unknown) => unknown;

/** Nodes whose async dependencies are all built singletons. That lasts, since a node is retired with its inputs. */
const neverWaits = new WeakSet<Node>();

/** `consumer` is the node that declared the call, which errors name. `values` are the services gathered so far. */
export function callInScope(
  get: Get,
  site: Site,
  call: DescribedCall,
  consumer: Node | undefined,
  args: unknown[],
  values: unknown[] = [],
): unknown {
  const { callee, deps } = call;
  try {
    while (values.length < deps.length) {
      const dep = deps[values.length];
      if (!mustWait(site, dep)) values.push(get(site, dep));
      else {
        return requestFor(site, dep)
          .produceAsync((again) => again.nodeFor(dep))
          .then(
            (box) => callInScope(get, site, call, consumer, args, [...values, ...box]),
            (error: unknown) => Promise.reject(seenFrom(consumer, error)),
          );
      }
    }
  } catch (error) {
    throw seenFrom(consumer, error);
  }
  return typeof callee === 'function'
    ? callee(args[0], ...values)
    : invoke({ id: deps[0] as KeyId }, values[0], callee, args);
}

function mustWait(site: Site, dep: unknown): boolean {
  if (isDescriptor(dep) ? dep.kind !== 'all' && dep.kind !== 'optional' : idOf(dep) === RESOLVER.name) return false;
  const node = plainNodeIn(site, site.slots.peek(dep)) ?? requestFor(site, dep).nodeFor(dep);
  if (!isUnbuiltAndAsync(node)) return false;
  // Other code may have begun an async build of a scoped service, which only a request that waits can share.
  if (site.scope?.disposables?.builds.size) return true;
  if (neverWaits.has(node)) return false;
  if (routeTo(node, ({ inputs }) => inputs.filter(isUnbuiltAndAsync), mayWaitItself)) return true;
  neverWaits.add(node);
  return false;
}

function requestFor(site: Site, dep: unknown): Request {
  return new Request(site, viewOfKey(site, site.slots.peek(dep)));
}

function isUnbuiltAndAsync({ async, built }: Node): boolean {
  return async && !built;
}

/** A singleton counts until it is built, since another request may be building it asynchronously. */
function mayWaitItself({ kind, lifetime }: Node): boolean {
  return lifetime === 'singleton' || kind === 'asyncFactory' || kind === 'import' || kind === 'parent';
}

function seenFrom(consumer: Node | undefined, error: unknown): unknown {
  return consumer && error instanceof BootwrightError ? via(error, [consumer]) : error;
}
