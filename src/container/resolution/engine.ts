import type { Tracer } from '../../async/tracer.js';
import { BootwrightError } from '../../errors/error.js';
import { Dispatcher } from '../../hooks/dispatcher.js';
import { Revisions } from '../../revisions/revisions.js';
import { Graph } from '../graph/graph.js';
import { Linker } from '../graph/linker.js';
import { Node, Owner } from '../wiring/model.js';
import { Wiring } from '../wiring/wiring.js';
import { Activity } from './activity.js';
import { AsyncInjector } from './async-injector.js';
import { BuildClock, type BuildObserver } from './build-clock.js';
import { CallStack } from './call-stack.js';
import { nobodyIn, type Caller } from './caller.js';
import { Disposer } from './disposer.js';
import type { ScopeState } from './holders.js';
import { Injector } from './injector.js';
import { PostProcessor, type Access } from './post-processor.js';

/** Keeps requests away from the services of modules that are not prepared yet. */
export interface Gate {
  /** Throws if the node cannot be produced for this caller now. A request that `waits` can take an async service. */
  admit(node: Node, caller: Caller, waits: boolean): void;
  isOpenTo(owner: Owner): boolean;
  /** Says whether the node has to wait for a module. If so, `retry` is called when a module has been prepared. */
  holdsBack(node: Node, retry: () => void): boolean;
}

/** What an app adds to its container. A bare container has none. */
export interface Host extends BuildObserver {
  /** Limits how long a disposer, or a build that disposal waits for, may take. */
  limit(work: PromiseLike<unknown>): PromiseLike<unknown>;
  /** Hears of a failure that no caller is waiting for. */
  report(error: BootwrightError): void;
}

type Refusal = () => BootwrightError;

/**
 * The parts of one container, and the steps that involve several. `Container`, `App`, scopes and contexts are faces on
 * it.
 */
export class Engine {
  /** Owns what is registered outside any module. It comes before every module in order. */
  readonly root = new Owner({ name: undefined, rank: -1 });
  readonly revisions = new Revisions();
  readonly graph = new Graph(this.revisions);
  readonly stack = new CallStack(this.revisions);
  readonly activity = new Activity();
  readonly dispatcher = new Dispatcher();
  readonly host: Host | undefined;
  readonly clock: BuildClock | undefined;
  readonly disposer: Disposer;
  readonly wiring: Wiring;
  readonly linker: Linker;
  readonly injector: Injector;
  readonly asyncInjector: AsyncInjector;
  #refusal: Refusal | undefined = undefined;
  #gate: Gate | undefined = undefined;
  #isDisposing = false;
  #settledRevision = 0;
  /** Scopes from before this revision belong to an earlier start. */
  #openedIn = 0;

  constructor(accessFor: (engine: Engine) => Access, parameters: Record<string, unknown> | undefined, host?: Host) {
    const { revisions, graph, stack } = this;
    const access = accessFor(this);
    this.host = host;
    this.clock = host && new BuildClock(host);
    this.disposer = new Disposer(revisions, host && ((work) => host.limit(work)));
    this.wiring = new Wiring(revisions, graph, parameters);
    this.linker = new Linker(this.wiring, graph, this.root);
    const postProcessor = new PostProcessor(this, access);
    this.injector = new Injector(postProcessor, stack, this.disposer.root, access, this.clock);
    this.asyncInjector = new AsyncInjector(this, postProcessor);
  }

  /**
   * The committed revision if requests may take shortcuts, and else -1. They may not during a change or the final
   * disposal.
   */
  get settledRevision(): number {
    return this.#settledRevision;
  }

  get gate(): Gate | undefined {
    return this.#gate;
  }

  setGate(gate: Gate | undefined): void {
    this.#gate = gate;
    this.#stateChanged();
  }

  setTracer(tracer: Tracer): void {
    this.stack.tracer = this.dispatcher.tracer = tracer;
  }

  get isOpen(): boolean {
    return this.#refusal === undefined;
  }

  get isRegistering(): boolean {
    return this.#refusal === cannotResolve;
  }

  /** From now on requests get the error that `refusal` makes. Without a refusal, requests are served again. */
  refuse(refusal: Refusal | undefined): void {
    this.#refusal = refusal;
    this.#stateChanged();
  }

  assertOpen(scope: ScopeState | undefined): void {
    if (this.#refusal) throw this.#refusal();
    if (scope && scope.since < this.#openedIn)
      throw new BootwrightError('DISPOSED', 'This scope has been disposed. Open a new one with createScope().');
  }

  /** Runs `register` hooks as one edit of the wiring, during which nothing resolves. */
  register(work: (conflicts: BootwrightError[]) => void): void {
    const refusal = this.#refusal;
    this.refuse(cannotResolve);
    try {
      this.stack.enter(nobodyIn(this.revisions.latest), () => this.wiring.batch(work));
    } finally {
      this.refuse(refusal);
    }
  }

  beginChange(): void {
    this.revisions.beginChange();
    this.#stateChanged();
  }

  /** Lets new work see the draft, up to `revision`. */
  commit(revision = this.revisions.latest): void {
    this.revisions.commit(revision);
    this.#stateChanged();
  }

  /** Commits what is left of the draft. What the change retired stays until `disposeRetired`. */
  endChange(): void {
    this.commit();
    this.revisions.endChange();
    this.wiring.endChange();
    this.#stateChanged();
  }

  /** Disposes what was built for the draft. A build that is still under way disposes itself when it ends. */
  disposeDraft(): Promise<BootwrightError[]> {
    const { committed } = this.revisions;
    return this.disposer.disposeNodes(({ since }) => since > committed, { waits: false });
  }

  /** Ends the change with the committed wiring and instances as they were. */
  rollBack(): void {
    this.wiring.rollBack();
    this.graph.rollBack();
    this.endChange();
  }

  /** Disposes the instances, and drops the registrations, that only revisions before this one have. */
  async disposeRetired(revision: number): Promise<BootwrightError[]> {
    const { graph, revisions } = this;
    revisions.stopServingBefore(revision);
    const isDue = graph.releaseUpTo(revision);
    const failures = graph.retired.size > 0 ? await this.disposer.disposeNodes(isDue, { waits: true }) : [];
    revisions.forgetBefore(revision);
    if (graph.retired.size > 0) graph.drop(isDue);
    this.wiring.purge(revision);
    return failures;
  }

  /** Disposes open scopes, then everything else, and answers later requests with `refusal`. */
  async disposeAll(refusal: Refusal): Promise<BootwrightError[]> {
    const { disposer } = this;
    const failures: BootwrightError[] = [];
    this.#isDisposing = true;
    this.#stateChanged();
    for (const scope of disposer.scopes) failures.push(...((await disposer.disposeScope(scope)) ?? []));
    failures.push(...(await disposer.disposeNodes(() => true, { waits: true })));
    this.#isDisposing = false;
    this.#gate = undefined;
    this.refuse(refusal);
    this.graph.clear();
    this.commit((this.#openedIn = this.revisions.advance()));
    this.activity.forget();
    this.wiring.parameters.forgetReads();
    return failures;
  }

  /**
   * Takes the owners' registrations out, and forgets every node and older revision. No service may be built at that
   * time.
   */
  clear(owners: readonly Owner[]): void {
    const { wiring, revisions } = this;
    this.graph.clear();
    this.commit(revisions.advance());
    for (const owner of owners) {
      wiring.end(owner.registrations);
      owner.until = revisions.latest;
    }
    wiring.purge(revisions.latest);
    wiring.parameters.forgetReads();
    revisions.stopServingBefore(revisions.latest);
    revisions.forgetBefore(revisions.latest);
  }

  #stateChanged(): void {
    const isSettled = this.isOpen && !this.#gate && !this.#isDisposing && !this.revisions.isChanging;
    this.#settledRevision = isSettled ? this.revisions.committed : -1;
    this.graph.singletons.clear();
  }
}

function cannotResolve(): BootwrightError {
  const fix = 'Take a handle with lazy(), declare the dependency, or move the work to boot.';
  return new BootwrightError('WRONG_STATE', `Nothing can be resolved or dispatched during register. ${fix}`);
}
