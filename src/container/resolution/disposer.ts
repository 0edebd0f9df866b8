import { isObject, isPromise } from '../../errors/arguments.js';
import { inModule, wrap, type BootwrightError } from '../../errors/error.js';
import { labelOf } from '../../keys/key.js';
import { components } from '../graph/components.js';
import { sourcesOf, type Node } from '../wiring/model.js';
import { Ledger, ScopeState, type Disposal, type Holder } from './holders.js';

// The fallbacks are the ones that compilers use for `using` where the symbols are missing.
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

const PROBE = Symbol('probe');

/** Limits how long a disposer, or a build that disposal waits for, may take. */
export type Patience = (work: PromiseLike<unknown>) => PromiseLike<unknown>;

/** Knows who owns each disposable object, and disposes them, consumers first. */
export class Disposer {
  readonly root = new Ledger();
  /** Only scopes with something to dispose are listed, so the others cost nothing to forget. */
  readonly scopes = new Set<ScopeState>();
  patience: Patience = (work) => work;
  readonly #claimed = new WeakSet<object>();

  ledgerOf(holder: Holder): Ledger {
    if (!(holder instanceof ScopeState)) return this.root;
    if (!holder.ledger) this.scopes.add(holder);
    return (holder.ledger ??= new Ledger());
  }

  /** Marks an object as someone else's, so that no binding that returns it will dispose it. */
  disown(service: unknown): void {
    if (isObject(service) && methodOf(service)) this.#claimed.add(service);
  }

  /** Takes a new service into its holder's care, unless it has an owner or needs no disposal. */
  claim(service: unknown, node: Node, holder: Node | ScopeState, onDispose?: (service: unknown) => unknown): void {
    const dispose = onDispose ?? (isObject(service) && methodOf(service) ? callMethod : undefined);
    if (!dispose) return;
    if (isObject(service)) {
      if (this.#claimed.has(service)) return;
      this.#claimed.add(service);
    }
    this.ledgerOf(holder).disposals.push({ node, holder, service, dispose });
  }

  /** Like `claim`, for what a decorator returned in place of `inner`. */
  claimWrapper(wrapper: unknown, inner: unknown, node: Node, holder: Node | ScopeState): void {
    if (!forwardsDisposal(wrapper, inner)) this.claim(wrapper, node, holder);
  }

  /** Disposes what `selects` picks from a ledger. Every disposer runs; the failures are returned. */
  async dispose(
    ledger: Ledger,
    selects: (entry: { node: Node; holder: Holder }) => boolean = () => true,
  ): Promise<BootwrightError[]> {
    const failures: BootwrightError[] = [];
    for (const { result } of [...ledger.pending.values()].filter(selects)) {
      // Whoever asked for the service hears of its failure. One that ends too late disposes itself.
      await this.patience(result).then(undefined, () => {});
    }
    let queue: Disposal[] = [];
    for (let known: Disposal | null | undefined = null; ;) {
      // A disposer may build something through a lazy handle, which then joins the queue.
      if (ledger.disposals.at(-1) !== known) {
        queue = inOrder([...queue, ...ledger.disposals.filter(selects)], ledger === this.root);
        ledger.disposals = ledger.disposals.filter((disposal) => !selects(disposal));
      }
      const next = queue.pop();
      if (!next) return failures;
      const { node, holder, service, dispose } = next;
      known = ledger.disposals.at(-1);
      try {
        const result = dispose(service);
        if (isPromise(result)) await this.patience(result);
      } catch (error) {
        const what = `Disposing ${labelOf(node.slot.id)}${inModule(node.module)} failed`;
        failures.push(wrap('DISPOSE_FAILED', what, error, node.module));
      }
      if (isObject(service)) this.#claimed.delete(service);
      if (holder === node) bury(node);
    }
  }
}

/** Puts a node beyond use, so that nothing reaches its disposed instance. */
export function bury(node: Node): void {
  node.state = 'disposed';
  node.built = false;
  node.value = node.parts = undefined;
}

function methodOf(service: Record<PropertyKey, unknown>): (() => unknown) | undefined {
  // `Reflect.get` skips V8's inline caches, which a thousand classes overrun: the misses slowed first resolutions by a half.
  const method: unknown = Reflect.get(service, ASYNC_DISPOSE) ?? Reflect.get(service, DISPOSE);
  return typeof method === 'function' ? (method as () => unknown) : undefined;
}

function callMethod(service: unknown): unknown {
  return methodOf(service as Record<PropertyKey, unknown>)?.call(service);
}

/** Whether disposing `wrapper` would dispose `inner` again, as with a copy, a heir or a proxy of it. */
function forwardsDisposal(wrapper: unknown, inner: unknown): boolean {
  if (!isObject(wrapper) || !isObject(inner) || !methodOf(inner)) return false;
  const copied =
    (Object.hasOwn(inner, ASYNC_DISPOSE) || Object.hasOwn(inner, DISPOSE)) && methodOf(wrapper) === methodOf(inner);
  if (copied) return true;
  // Only a write tells a proxy from a second instance of the same class.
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
function inOrder(disposals: Disposal[], throughSingletons: boolean): Disposal[] {
  if (disposals.length < 2) return disposals;
  const edgesOf = (node: Node): readonly Node[] => {
    if (!throughSingletons && node.lifetime === 'singleton') return [];
    if (!node.uses) return sourcesOf(node);
    return [
      ...sourcesOf(node),
      ...[...node.uses].flatMap((slot) => node.retiredIn?.nodes.get(slot) ?? slot.node ?? []),
    ];
  };
  const places = new Map<Node, number>();
  components(
    disposals.map(({ node }) => node),
    edgesOf,
  ).forEach((group, place) => group.forEach((node) => places.set(node, place)));
  return disposals.toSorted((a, b) => places.get(a.node)! - places.get(b.node)!);
}
