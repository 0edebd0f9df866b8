import type { BootwrightError } from '../../errors/error.js';
import { Dispatcher } from '../../hooks/dispatcher.js';
import { Graph } from '../graph/graph.js';
import { Linker } from '../graph/linker.js';
import { Owner, type Past } from '../wiring/model.js';
import { Wiring } from '../wiring/wiring.js';
import { Activity } from './activity.js';
import { Injector } from './injector.js';
import { AsyncInjector } from './async-injector.js';
import { bury, Disposer } from './disposer.js';
import { PostProcessor, type Access } from './post-processor.js';
import type { ScopeState } from './holders.js';

/** The parts of one container. `Container`, `App`, scopes and module contexts are faces on it. */
export class Engine {
  /** Owns what is registered outside any module. It comes before every module in order. */
  readonly root = new Owner(undefined, -1);
  readonly graph = new Graph();
  readonly disposer = new Disposer();
  readonly activity = new Activity();
  readonly dispatcher = new Dispatcher();
  readonly wiring: Wiring;
  readonly linker: Linker;
  readonly injector: Injector;
  readonly asyncInjector: AsyncInjector;
  /** While set, makes the error that resolving gets. */
  refusal: (() => BootwrightError) | undefined = undefined;
  /** A module's `register` is running. */
  registering = false;
  /** Nothing checks this wiring as a whole, so an unmatched rebind or decorator fails the next request. */
  unchecked = false;
  /** Services are being disposed, so none may be remembered as ready. */
  closing = false;
  /** Scopes from before this generation belong to an earlier start. */
  firstGeneration = 0;

  constructor(accessFor: (engine: Engine) => Access, parameters: Record<string, unknown> | undefined) {
    this.wiring = new Wiring(this.graph, parameters);
    this.linker = new Linker(this.wiring, this.graph, this.root);
    const access = accessFor(this);
    this.injector = new Injector(new PostProcessor(this.wiring, this.disposer, access), this.disposer.root, access);
    this.asyncInjector = new AsyncInjector(this.injector, this.linker, this.disposer);
  }

  /** Gives no promise when there is nothing to wait for. Only the first call reports failures. */
  disposeScope(scope: ScopeState): Promise<readonly BootwrightError[]> | undefined {
    if (scope.disposing) return scope.disposing.then(() => []);
    if (scope.generation === -1) return undefined;
    if (!scope.ledger) {
      scope.close();
      return undefined;
    }
    const closed = this.disposer.dispose(scope.ledger).finally(() => {
      scope.close();
      this.disposer.scopes.delete(scope);
    });
    return (scope.disposing = closed);
  }

  /** Disposes what a switch or a reset retired. */
  async disposePast(past: Past): Promise<BootwrightError[]> {
    this.graph.release(past);
    const failures = await this.disposer.dispose(
      this.disposer.root,
      ({ node, holder }) =>
        node.retiredIn === past || (holder !== undefined && 'retiredIn' in holder && holder.retiredIn === past),
    );
    past.retired.splice(0).forEach(bury);
    past.nodes.clear();
    return failures;
  }

  /** Disposes open scopes, then everything else, and answers later requests with `refusal`. */
  async disposeAll(refusal: () => BootwrightError): Promise<BootwrightError[]> {
    const failures: BootwrightError[] = [];
    this.closing = true;
    this.graph.ready.clear();
    for (const scope of this.disposer.scopes) failures.push(...((await this.disposeScope(scope)) ?? []));
    failures.push(...(await this.disposer.dispose(this.disposer.root)));
    this.refusal = refusal;
    this.graph.nodes.forEach(bury);
    this.graph.clear();
    this.closing = false;
    this.firstGeneration = this.graph.generation;
    this.activity.forget();
    this.wiring.parameters.forgetReads();
    return failures;
  }
}
