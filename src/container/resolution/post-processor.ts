import { abandon, isObject, isPromise } from '../../errors/arguments.js';
import { byOrder } from '../../hooks/ordered-list.js';
import type { KeyId } from '../../keys/key.js';
import { about, noSuchMethod, ownFault } from '../wiring/messages.js';
import { Node, type Decorator, type Owner, type Reader, type TypeDecorator } from '../wiring/model.js';
import { expectNoParameters, RESOLVER, takeArguments, type Call } from '../wiring/recipe.js';
import type { Wiring } from '../wiring/wiring.js';
import type { Disposer } from './disposer.js';
import type { Holder } from './holders.js';

/** Makes the resolver or lazy handle that `what` asks for, as `owner` sees the container from a build. */
export type Access = (what: unknown, owner: Owner | undefined, consumer: Node, holder: Holder) => unknown;

/** What happens to a service between its construction and its cache: ownership, calls, decorators. */
export class PostProcessor {
  /** The `boot` or `ready` that asked for what is being built. */
  caller: Reader | undefined = undefined;
  readonly #wiring: Wiring;
  readonly #disposer: Disposer;
  readonly #access: Access;

  constructor(wiring: Wiring, disposer: Disposer, access: Access) {
    this.#wiring = wiring;
    this.#disposer = disposer;
    this.#access = access;
  }

  /** Whether `own` is all that a plain node needs right now. */
  allowsShortcuts(): boolean {
    return this.caller === undefined && this.#wiring.typeDecorators.size === 0;
  }

  /** Runs a request on behalf of a `boot` or `ready`. */
  askedBy<T>(caller: Reader | undefined, request: () => T): T {
    const outer = this.caller;
    this.caller = caller;
    try {
      return request();
    } finally {
      this.caller = outer;
    }
  }

  /** Takes a new service through its calls, which use up `values`, and its decorators. */
  finish(node: Node, service: unknown, calls: readonly Call[] | undefined, values: unknown[], holder: Holder): unknown {
    const made = isMade(node);
    if (made) this.own(node, service, holder);
    else if (node.kind === 'parent') this.#disposer.disown(service);
    if (calls) for (const call of calls.slice(1)) applyCall(node.slot.id, service, call, values);

    const general = this.#wiring.typeDecorators;
    if (!node.decorators && general.size === 0) return service;
    const decorators = [...(node.decorators ?? []), ...(made ? general.items : [])].toSorted(byOrder);
    return decorators.reduce((inner, decorator) => this.#decorate(node, inner, decorator, holder), service);
  }

  /** Hands a new service to its holder. */
  own(node: Node, service: unknown, holder: Holder): unknown {
    if (holder !== undefined) this.#disposer.claim(service, node, holder, node.binding?.disposer);
    if (node.lifetime === 'transient') this.#notePart(holder, service);
    return service;
  }

  #decorate(node: Node, inner: unknown, decorator: Decorator | TypeDecorator, holder: Holder): unknown {
    const seen = decorator.type === 'decorateEach' ? decorator.seen : undefined;
    if (decorator.type === 'decorateEach' && !decorator.matches(inner)) return inner;
    if (isObject(inner) && seen?.has(inner)) return inner;
    const outer = decorator.decorate(inner, this.#access(RESOLVER, decorator.owner, node, holder));
    if (seen) for (const done of [inner, outer]) if (isObject(done)) seen.add(done);

    expectResult(node, decorator.owner, inner, outer);
    if (outer === undefined || outer === inner) return inner;
    if (holder) this.#disposer.claimWrapper(outer, inner, node, holder);
    this.#notePart(holder, inner);
    if (holder !== node) this.#notePart(holder, outer);
    return outer;
  }

  #notePart(holder: Holder, part: unknown): void {
    const reader = holder instanceof Node ? holder : this.caller;
    if (reader) (reader.parts ??= []).push(part);
  }
}

/** Whether the container makes the service itself, rather than passing on someone else's. */
function isMade({ kind }: Node): boolean {
  return kind === 'class' || kind === 'factory' || kind === 'asyncFactory' || kind === 'import';
}

function isGiven({ kind, target, inputs }: Node, service: unknown): boolean {
  return kind === 'alias' ? isGiven(inputs[0]!, service) : kind === 'value' && target === service;
}

function expectResult(node: Node, { name }: Owner, inner: unknown, outer: unknown): void {
  const whose = name === undefined ? 'has a decorator' : `has a decorator in module ${name}`;
  if (outer === undefined && isGiven(node, inner)) {
    const fix = 'Return a replacement: a change in place to a given value could not be undone.';
    throw ownFault(
      about(node.slot.id, 'INVALID_ARGUMENT', `is a given value, and ${whose} that returned nothing`, fix),
    );
  }
  if (isPromise(outer) && !isPromise(inner)) {
    abandon(outer);
    throw ownFault(
      about(node.slot.id, 'ASYNC_SERVICE', `${whose} that returned a promise`, 'Decorators are synchronous.'),
    );
  }
}

function applyCall(id: KeyId, service: unknown, call: Call, values: unknown[]): void {
  const { member, assign } = call;
  const args = takeArguments(call, values);
  if (assign) return assign(service as object, args[0]);
  const method = isObject(service) ? service[member!] : undefined;
  if (typeof method !== 'function') throw ownFault(noSuchMethod(id, member!, service));
  if (call.unlisted) expectNoParameters(id, member!, method);
  const result: unknown = method.apply(service, args);
  if (!isPromise(result) || result === service) return;
  abandon(result);
  const predicate = `has a set-up method, "${String(member)}", that returned a promise`;
  throw ownFault(about(id, 'ASYNC_SERVICE', predicate, 'Use toAsyncFactory().'));
}
