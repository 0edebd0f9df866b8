import { abandon, isNativePromise, isThenable } from '../../async/thenables.js';
import { runAs } from '../../async/tracer.js';
import { isObject } from '../../errors/arguments.js';
import { byOrder, type OrderedList } from '../../hooks/ordered-list.js';
import type { KeyId } from '../../keys/key.js';
import { covers, unchangedAround } from '../../revisions/span.js';
import type { Graph } from '../graph/graph.js';
import { mayMatch } from '../graph/spread.js';
import { about, decoratorFailure, noSuchMethod, ownFault } from '../wiring/messages.js';
import { isMade, Node, type Decorator, type Owner, type TypeDecorator } from '../wiring/model.js';
import { expectNoParameters, RESOLVER, takeArguments, type Call } from '../wiring/recipe.js';
import type { Tables } from '../wiring/tables.js';
import type { CallStack } from './call-stack.js';
import { forwardsDisposal, type Disposer } from './disposer.js';
import type { HandleReader, Holder } from './holders.js';

/** Makes the resolver or lazy handle that `what` asks for, as `owner` sees the container from a build. */
export type Access = (what: unknown, owner: Owner | undefined, consumer: Node, holder: Holder) => unknown;

/** What happens to a service between its construction and its cache: ownership, calls, decorators. */
export class PostProcessor {
  readonly #typeDecorators: OrderedList<TypeDecorator>;
  readonly #graph: Graph;
  readonly #stack: CallStack;
  readonly #disposer: Disposer;
  readonly #access: Access;

  constructor(parts: { wiring: Tables; graph: Graph; stack: CallStack; disposer: Disposer }, access: Access) {
    this.#typeDecorators = parts.wiring.typeDecorators;
    this.#graph = parts.graph;
    this.#stack = parts.stack;
    this.#disposer = parts.disposer;
    this.#access = access;
  }

  /** Whether a node that is a single call needs nothing after that call but `own`. */
  allowsShortcuts(): boolean {
    return !this.#stack.entered?.tasks.length && this.#typeDecorators.members.size === 0;
  }

  /** Takes a new service through its calls, which use up `values`, and its decorators. */
  finish(node: Node, service: unknown, calls: readonly Call[] | undefined, values: unknown[], holder: Holder): unknown {
    const made = isMade(node);
    if (made) this.own(node, service, holder);
    else if (node.kind === 'parent') this.#disposer.disown(service);
    if (calls) for (const call of calls.slice(1)) applyCall(node.slot.id, service, call, values);

    const general = this.#typeDecorators;
    if (!node.decorators && general.members.size === 0) return service;
    const decorators = [...(node.decorators ?? []), ...(made ? general.at(this.#stack.revision) : [])];
    const forms = [service];
    for (const it of decorators.toSorted(byOrder)) forms.push(this.#decorate(node, forms.at(-1), it, holder));
    if (made && holder instanceof Node) this.#confine(holder, forms);
    return forms.at(-1);
  }

  /** Takes what a scope provides for an overridable key through that key's decorators. */
  decorateOverride(node: Node, given: unknown, scope: Holder): unknown {
    // The decorators get a scoped node in place of the real one, so that nothing they read or make is tied to the
    // shared service.
    const standIn = Object.assign(new Node(node.slot, 'scopeValue'), { lifetime: 'scoped', binding: node.binding });
    return node.decorators!.reduce((inner, decorator) => this.#decorate(standIn, inner, decorator, scope), given);
  }

  /** Hands a new service to its holder. */
  own(node: Node, service: unknown, holder: Holder): unknown {
    if (holder !== undefined) this.#disposer.claim(service, node, holder, node.binding?.disposer);
    else if (this.#stack.entered) {
      const weakHolder = this.#weakHolder;
      if (weakHolder) this.#disposer.claimWeakly(service, node, weakHolder, node.binding?.disposer);
    }
    if (node.lifetime === 'transient') this.#notePart(holder, service);
    return service;
  }

  #decorate(node: Node, inner: unknown, decorator: Decorator | TypeDecorator, holder: Holder): unknown {
    const isGeneral = decorator.type === 'decorateEach';
    let outer: unknown;
    try {
      if (isGeneral && (!decorator.matches(inner) || this.#hasSeen(decorator, inner))) return inner;
      const resolver = this.#access(RESOLVER, decorator.owner, node, holder);
      outer = runAs(this.#stack.tracer, decorator.owner, () =>
        isGeneral ? decorator.decorate(inner, resolver, node.slot.id) : decorator.decorate(inner, resolver),
      );
      expectResult(node, decorator.owner, inner, outer);
    } catch (error) {
      throw decoratorFailure(error, node, decorator.owner.name);
    }
    const isWrapped = outer !== undefined && outer !== inner;
    if (isGeneral && isObject(inner)) decorator.seen.set(inner, isWrapped ? node : undefined);
    if (!isWrapped) return inner;
    if (isGeneral && isObject(outer)) decorator.seen.set(outer, undefined);
    const weakHolder = holder ? undefined : this.#weakHolder;
    if (holder && !forwardsDisposal(outer, inner)) this.#disposer.claim(outer, node, holder);
    if (weakHolder && !forwardsDisposal(outer, inner)) this.#disposer.claimWeakly(outer, node, weakHolder);
    if (node.lifetime === 'scoped') return outer;
    this.#notePart(holder, inner);
    if (holder !== node) this.#notePart(holder, outer);
    return outer;
  }

  /** An object that a rebuilt factory returns again needs a new wrapper, since the old one goes with its node. */
  #hasSeen({ seen }: TypeDecorator, service: unknown): boolean {
    if (!isObject(service) || !seen.has(service)) return false;
    const wrappedIn = seen.get(service);
    return !wrappedIn || covers(wrappedIn, this.#stack.revision);
  }

  /** A singleton cannot serve the revisions in which a type decorator that matches it has come or gone. */
  #confine(singleton: Node, forms: readonly unknown[]): void {
    for (const decorator of this.#typeDecorators.members) {
      const differs = decorator.since > singleton.since || decorator.until < singleton.until;
      if (differs && forms.some((form) => mayMatch(decorator, form)))
        this.#graph.narrow(singleton, unchangedAround(this.#stack.revision, [decorator]));
    }
  }

  get #weakHolder(): Node | undefined {
    return this.#stack.readers.findLast((reader): reader is HandleReader => 'weakHolder' in reader)?.weakHolder;
  }

  #notePart(holder: Holder, part: unknown): void {
    if (holder instanceof Node) (holder.parts ??= []).push(part);
    else if (this.#stack.entered) for (const reader of this.#stack.readers) (reader.parts ??= []).push(part);
  }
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
  if (isThenable(outer) && (!isThenable(inner) || (isNativePromise(outer) && !isNativePromise(inner)))) {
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
  if (!isThenable(result) || result === service) return;
  abandon(result);
  const predicate = `has a set-up method, "${String(member)}", that returned a promise`;
  throw ownFault(about(id, 'ASYNC_SERVICE', predicate, 'Use toAsyncFactory().'));
}
