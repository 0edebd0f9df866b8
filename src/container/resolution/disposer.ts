import { withoutAmbientScope } from '../../async/ambient.js';
import { isThenable } from '../../async/thenables.js';
import { isObject } from '../../errors/arguments.js';
import { inModule, wrap, type BootwrightError } from '../../errors/error.js';
import { labelOf } from '../../keys/key.js';
import type { Revisions } from '../../revisions/revisions.js';
import { components } from '../graph/components.js';
import { bury } from '../graph/graph.js';
import { Node, sourcesOf } from '../wiring/model.js';
import { Disposables, isClosed, isCollected, ScopeState, WeakDisposal, type Disposal, type Holder } from './holders.js';

// The fallbacks are the ones that compilers use for `using` where the symbols are missing.
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

const PROBE = Symbol('probe');

/**
 * What any container has disposed, outside scopes. A container that is wrapped to serve as a parent gives no other sign
 * of it.
 */
const disposedServices = new WeakSet<object>();

export function wasDisposed(service: unknown): boolean {
  return isObject(service) && disposedServices.has(service);
}

type Limit = (work: PromiseLike<unknown>) => PromiseLike<unknown>;
type Selector = (entry: { node: Node; holder: Holder }) => boolean;

/** Knows who holds each disposable object, and disposes them, consumers first. */
export class Disposer {
  readonly root = new Disposables();
  /** Only scopes with something to dispose are listed, so the others cost nothing to forget. */
  readonly scopes = new Set<ScopeState>();
  /**
   * The disposals that share an object. The last of them to run disposes it. The list is empty for an object that the
   * user gave.
   */
  readonly #sharers = new WeakMap<object, Disposal[]>();
  /** The nodes outside scopes that have, or have had, something to dispose. */
  readonly #disposable = new WeakSet<Node>();
  readonly #revisions: Revisions;
  readonly #limit: Limit;

  constructor(revisions: Revisions, limit: Limit = (work) => work) {
    this.#revisions = revisions;
    this.#limit = limit;
  }

  disposablesOf(holder: Holder): Disposables {
    if (!(holder instanceof ScopeState)) return this.root;
    if (!holder.disposables) this.scopes.add(holder);
    return (holder.disposables ??= new Disposables());
  }

  /** Marks an object as someone else's, so that no binding that returns it will dispose it. */
  disown(service: unknown): void {
    if (isObject(service) && methodOf(service) && !this.#sharers.has(service)) this.#sharers.set(service, []);
  }

  /**
   * Takes a new service into its holder's care, unless it needs no disposal or has a holder already. Singletons
   * that return the same object share it, so a change that retires one does not close it under the other.
   */
  claim(service: unknown, node: Node, holder: Node | ScopeState, onDispose?: (service: unknown) => unknown): void {
    const own = onDispose ?? (isObject(service) && methodOf(service) ? callMethod : undefined);
    if (own || (holder === node && node.kind !== 'class')) this.#enter(service, node, holder, own);
  }

  /**
   * Like `claim`, but the service may be collected as garbage, and is then forgotten. A singleton that makes a handle
   * at each call would otherwise pile up every transient behind those.
   */
  claimWeakly(service: unknown, node: Node, holder: Node, onDispose?: (service: unknown) => unknown): void {
    if (!isObject(service)) return this.claim(service, node, holder, onDispose);
    const dispose = onDispose ?? (methodOf(service) && callMethod);
    if (!dispose || this.#sharers.has(service)) return;
    const disposal = new WeakDisposal(service, node, holder, dispose);
    this.#sharers.set(service, [disposal]);
    this.#disposable.add(node);
    this.root.addWeak(disposal);
  }

  /** Whether the node has built, or is building, something that may need disposal and has not had it. */
  awaitsDisposal(node: Node): boolean {
    return node.instances > 0 || (node.state !== 'disposed' && this.#disposable.has(node));
  }

  /** Runs `cleanup` when the node is disposed. */
  attach(node: Node, cleanup: () => unknown): void {
    this.root.disposals.push({ node, holder: node, service: undefined, dispose: () => cleanup() });
  }

  /** Gives no promise when there is nothing to wait for. Only the first call reports failures. */
  disposeScope(scope: ScopeState): Promise<readonly BootwrightError[]> | undefined {
    if (scope.disposing) return scope.disposing.then(() => []);
    if (isClosed(scope)) return undefined;
    if (!scope.disposables) {
      scope.close();
      return undefined;
    }
    const closed = this.#dispose(scope.disposables, () => true, true).finally(() => {
      scope.close();
      this.scopes.delete(scope);
    });
    return (scope.disposing = closed);
  }

  /** Disposes what the selected nodes built or hold, outside scopes. If it `waits`, that includes builds under way. */
  disposeNodes(selects: (node: Node) => boolean, { waits }: { waits: boolean }): Promise<BootwrightError[]> {
    const isDue: Selector = ({ node, holder }) => selects(node) || (holder instanceof Node && selects(holder));
    return withoutAmbientScope(() => this.#dispose(this.root, isDue, waits));
  }

  /** Disposes what was built for a holder after that was disposed. */
  disposeLeftovers(holder: Node | ScopeState): Promise<BootwrightError[]> {
    return this.#dispose(this.disposablesOf(holder), (entry) => entry.holder === holder, false);
  }

  #enter(service: unknown, node: Node, holder: Node | ScopeState, own: Disposal['dispose'] | undefined): void {
    const sharers = isObject(service) ? this.#sharers.get(service) : undefined;
    if (sharers && !(holder instanceof Node && sharers[0]?.holder instanceof Node)) return;
    const dispose = own ?? sharers?.[0]!.dispose;
    if (!dispose) return;
    const disposal = { node, holder, service, dispose };
    if (isObject(service)) this.#sharers.set(service, [...(sharers ?? []), disposal]);
    if (holder instanceof Node) this.#disposable.add(node);
    this.disposablesOf(holder).disposals.push(disposal);
  }

  /** Every disposer runs; the failures are returned. */
  async #dispose(from: Disposables, selects: Selector, waits: boolean): Promise<BootwrightError[]> {
    const failures: BootwrightError[] = [];
    // A build's failure goes to whoever asked for it, so it is ignored here. A build that outlasts the limit disposes
    // its own result.
    if (waits) for (const { result } of [...from.builds.values()].filter(selects)) await this.#quietly(result);
    let queue: Disposal[] = [];
    for (let known: Disposal | null | undefined = null; ;) {
      // A disposer may build something through a lazy handle, which then joins the queue.
      if (from.disposals.at(-1) !== known) {
        queue = inOrder([...queue, ...from.disposals.filter(selects)], from === this.root, this.#revisions.latest);
        from.disposals = from.disposals.filter((disposal) => !selects(disposal));
      }
      const next = queue.pop();
      if (!next) return failures;
      const { node, holder } = next;
      known = from.disposals.at(-1);
      // A new build of the same key may be about to return this very object.
      for (const build of waits && holder === node ? [...from.builds.values()] : [])
        if (build.node.slot === node.slot && build.node !== node) await this.#quietly(build.result);
      try {
        const closing = this.#release(next, selects);
        if (closing) await closing;
      } catch (error) {
        const what = `Disposing ${labelOf(node.slot.id)}${inModule(node.module)} failed`;
        failures.push(wrap('DISPOSE_FAILED', what, error, node.module));
      }
      if (holder === node) bury(node);
    }
  }

  #release(disposal: Disposal, selects: Selector): PromiseLike<unknown> | undefined {
    const { service, dispose } = disposal;
    if (isCollected(disposal)) return undefined;
    const sharers = isObject(service) ? this.#sharers.get(service) : undefined;
    const others = sharers?.filter((other) => other !== disposal) ?? [];
    if (others.length > 0) {
      // If the other sharers are disposed in this same run, the first sharer's disposer is still the one to use.
      if (sharers![0] === disposal && selects(others[0]!)) others[0]!.dispose = dispose;
      this.#sharers.set(service as object, others);
      return undefined;
    }
    if (sharers) this.#sharers.delete(service as object);
    if (isObject(service) && !(disposal.holder instanceof ScopeState)) disposedServices.add(service);
    const result = dispose(service);
    return isThenable(result) ? this.#limit(result) : undefined;
  }

  #quietly(work: PromiseLike<unknown>): PromiseLike<unknown> {
    return this.#limit(work).then(undefined, () => {});
  }
}

function methodOf(service: Record<PropertyKey, unknown>): (() => unknown) | undefined {
  // `Reflect.get` skips V8's inline caches, which a thousand classes overrun: the misses slowed first resolutions by a
  // half.
  const method: unknown = Reflect.get(service, ASYNC_DISPOSE) ?? Reflect.get(service, DISPOSE);
  return typeof method === 'function' ? (method as () => unknown) : undefined;
}

function callMethod(service: unknown): unknown {
  return methodOf(service as Record<PropertyKey, unknown>)?.call(service);
}

/** Whether disposing `wrapper` would dispose `inner` again, as with a copy, a heir or a proxy of it. */
export function forwardsDisposal(wrapper: unknown, inner: unknown): boolean {
  if (!isObject(wrapper) || !isObject(inner) || !methodOf(inner)) return false;
  const copied =
    (Object.hasOwn(inner, ASYNC_DISPOSE) || Object.hasOwn(inner, DISPOSE)) && methodOf(wrapper) === methodOf(inner);
  if (copied) return true;
  // A proxy of `inner` and a second instance of its class look alike. Only the proxy shows a property that is added to
  // `inner`.
  if (!Reflect.defineProperty(inner, PROBE, { value: true, configurable: true }))
    return methodOf(wrapper) === methodOf(inner);
  const shared = PROBE in wrapper;
  Reflect.deleteProperty(inner, PROBE);
  return shared;
}

/**
 * Dependencies first; the queue is taken from its end. Within a cycle, which a lazy edge allows, the
 * order of creation stands, and that honours every edge that is not lazy.
 */
function inOrder(disposals: Disposal[], throughSingletons: boolean, latest: number): Disposal[] {
  if (disposals.length < 2) return disposals;
  const edgesOf = (node: Node): readonly Node[] => {
    if (!throughSingletons && node.lifetime === 'singleton') return [];
    if (!node.uses) return sourcesOf(node);
    return [
      ...sourcesOf(node),
      ...[...node.uses].flatMap((slot) => slot.nodeAt(Math.min(node.until - 1, latest)) ?? []),
    ];
  };
  const places = new Map<Node, number>();
  components(
    disposals.map(({ node }) => node),
    edgesOf,
  ).forEach((group, place) => group.forEach((node) => places.set(node, place)));
  return disposals.toSorted((a, b) => places.get(a.node)! - places.get(b.node)!);
}
