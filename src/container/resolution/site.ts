import type { SerialCache } from '../../keys/serial-cache.js';
import { covers, type Span } from '../../revisions/span.js';
import type { Node, Owner, Slot } from '../wiring/model.js';
import type { Slots } from '../wiring/slots.js';
import { hookOf, type Caller, type CallStack, type Task } from './call-stack.js';
import type { Engine } from './engine.js';
import { ScopeState, type AsyncBuild, type Holder, type Opener } from './holders.js';
import { Request, type Origin } from './request.js';

const NONE: readonly never[] = [];

/**
 * What stands behind a container, a scope, a module's context, an injected resolver or a handle: whose it is,
 * and in which scope or service. For each request it decides which revision is seen, and who is reading.
 */
export class Site implements Origin {
  readonly engine: Engine;
  // Three of the engine's parts again, since every `get` starts with them.
  readonly singletons: SerialCache<unknown>;
  readonly slots: Slots;
  readonly #stack: CallStack;
  readonly owner: Owner;
  readonly holder: Holder;
  readonly scope: ScopeState | undefined;
  /** The node that it was injected into. */
  readonly consumer: Node | undefined;
  /** The consumer's build, if that is async. */
  readonly #build: AsyncBuild | undefined;
  /**
   * The revisions that it belongs to. Once they have ended, it stays with the last of them while that is kept.
   * The root has none, which is quicker to test for than a flag.
   */
  readonly #span: Span | undefined;

  constructor(engine: Engine, owner: Owner, holder?: Holder, consumer?: Node, build?: AsyncBuild) {
    this.engine = engine;
    this.singletons = engine.graph.singletons;
    this.slots = engine.wiring.slots;
    this.#stack = engine.stack;
    this.owner = owner;
    this.holder = holder;
    this.scope = holder instanceof ScopeState ? holder : undefined;
    this.consumer = consumer;
    this.#build = build;
    this.#span = holder ?? consumer ?? (owner === engine.root ? undefined : owner);
  }

  /** Whether a request would see the committed revision, with nothing to record. All shortcuts ask this first. */
  isPlain(): boolean {
    return this.#stack.isEmpty() && (this.#span === undefined || (this.consumer === undefined && this.#isCurrent()));
  }

  /** The committed node of a slot, if a request would have nothing to do but produce it. */
  plainNodeIn(slot: Slot | undefined): Node | undefined {
    const revision = this.engine.settledRevision;
    const node = slot?.nodeAt(revision);
    if (node === undefined || node.state !== 'linked' || node.privateTo !== undefined) return undefined;
    if (this.isPlain()) return node;
    // A service's own requests are plain once they add no edge to those that order its disposal.
    return this.consumer?.uses?.has(slot!) && this.#stack.isEmpty() && this.#isCurrent() ? node : undefined;
  }

  /** Like `plainNodeIn`, for a bound key that has not been linked yet. */
  linkPlainly(slot: Slot | undefined): Node | undefined {
    const { settledRevision, wiring, linker } = this.engine;
    if (slot?.baseAt(settledRevision) === undefined || wiring.unmatched.size > 0 || !this.isPlain()) return undefined;
    const node = linker.require(slot, settledRevision);
    return node.privateTo === undefined ? node : undefined;
  }

  /** A request for a service, or for a fact about the wiring. */
  request(): Request {
    return this.requestFor(this.#knownCaller());
  }

  /** Where the caller is not known, a request counts for every task that may have made it, and sees the newest wiring of theirs. */
  requestFor(caller: Caller | undefined): Request {
    const { committed, latest } = this.engine.revisions;
    const { consumer, scope, owner } = this;
    const { since } = this.holder ?? consumer ?? owner.module;
    const users = caller || scope || !consumer ? NONE : this.#stack.hooksUsing(consumer, owner);
    const tasks = caller?.tasks ?? [...this.#waitingTasks(), ...users];
    const guess = since > committed ? latest : tasks.reduce((newest, it) => Math.max(newest, it.revision), committed);
    return new Request(this, this.#visible(Math.max(caller?.revision ?? guess, since)), tasks, caller);
  }

  /** A request that keeps one revision, for a scope or a dispatch. No guess takes it into a draft: it may be serving traffic. */
  lastingRequest(): Request {
    const { committed, latest } = this.engine.revisions;
    const caller = this.#knownCaller();
    const tasks = caller?.tasks ?? this.#waitingTasks();
    const revision = this.#visible(caller?.revision ?? (this.owner.module.since > committed ? latest : committed));
    return new Request(this, revision, tasks, { revision, tasks });
  }

  /** Like `request`, but a key that only the draft binds is taken from there, once its module is prepared. */
  requestOf(slot: Slot | undefined): Request {
    const request = this.request();
    const { gate, revisions } = this.engine;
    if (!gate || !slot || this.scope || request.tasks.length > 0 || slot.baseAt(request.revision)) return request;
    const base = slot.baseAt(revisions.latest);
    return base && gate.isOpenTo(base.owner) ? this.requestFor({ revision: revisions.latest, tasks: NONE }) : request;
  }

  /** The owner of what is registered now. A boot may use the context that `register` was given, and still owns that. */
  get currentOwner(): Owner {
    if (this.#span === undefined || this.engine.isRegistering) return this.owner;
    const { tasks } = this.request();
    const hook = tasks.every((task) => task === task.hook) ? tasks[0]?.hook : undefined;
    return hook?.owner.module === this.owner ? hook.owner : this.owner;
  }

  /** Whether `register`, or another lifecycle hook of its own module, is what uses it now. */
  isInHook(): boolean {
    const { module } = this.owner;
    return (
      this.engine.isRegistering ||
      this.request().tasks.some((task) => task === task.hook && task.hook.owner.module === module)
    );
  }

  /** In an app, the service whose constructor or factory is what uses it now. */
  get building(): Node | undefined {
    return this.engine.host && (this.#stack.singleton ?? this.#stack.building);
  }

  openScope(): Site {
    const { engine, scope, owner } = this;
    engine.assertOpen(scope);
    const request = this.isPlain() ? undefined : this.lastingRequest();
    const revision = request?.revision ?? engine.revisions.committed;
    const opener = request?.tasks.length ? this.#openerOf(request) : scope?.opener;
    const state = new ScopeState(revision, engine.activity.enter(revision), scope, this.#stack.singleton, opener);
    return new Site(engine, owner, state);
  }

  /** The same place, as another module sees it. */
  as(owner: Owner): Site {
    return owner === this.owner ? this : new Site(this.engine, owner, this.holder, this.consumer, this.#build);
  }

  /** Only an async factory can wait for what it asks for. */
  get parentBuild(): AsyncBuild | undefined {
    const build = this.engine.asyncInjector.buildOnStack ?? (this.#build?.isRunning ? this.#build : undefined);
    return build?.node.kind === 'asyncFactory' ? build : undefined;
  }

  /** A singleton's build reaches no scope but one that it opened, whichever resolver it goes through. */
  holderFor({ lifetime }: Node): Holder {
    const { singleton } = this.#stack;
    if (singleton && this.scope?.openedBy !== singleton) return singleton;
    return lifetime === 'scoped' ? this.holder : this.ownHolder;
  }

  /** Whom a transient belongs to that it gives now, or a handle that it makes now. Once its consumer is built, the caller. */
  get ownHolder(): Holder {
    return this.scope ?? (this.#build?.isRunning || this.consumer?.busy ? this.holder : undefined);
  }

  #visible(revision: number): number {
    const { served, kept } = this.engine.revisions;
    const { scope } = this;
    if (scope) return Math.max(scope.since, (scope.opener?.change?.until ?? 0) - 1, served);
    if (!this.#span) return Math.max(revision, served);
    const last = this.#span.until - 1;
    return Math.max(last < kept ? revision : Math.min(revision, last), kept);
  }

  #openerOf({ revision, tasks }: Request): Opener {
    const { change } = this.engine.revisions;
    const isOfHook = change && revision >= change.since && hookOf({ revision, tasks })?.revision === revision;
    return { tasks, change: isOfHook ? change : this.scope?.opener?.change };
  }

  #isCurrent(): boolean {
    const { scope } = this;
    const { committed } = this.engine.revisions;
    if (this.#build !== undefined && this.#build.isRunning) return false;
    if (scope !== undefined) return scope.since === committed && scope.opener === undefined;
    return covers(this.#span!, committed) && this.#stack.waitingIn(this.owner).length === 0;
  }

  /** The code on the call stack, or else the build or hook that was given this very resolver or context. */
  #knownCaller(): Caller | undefined {
    const caller = this.#stack.current() ?? (this.#build?.isRunning ? this.#build : undefined);
    if (caller || this.holder || this.consumer) return caller;
    const tasks = this.#waitingTasks();
    const hook = tasks.find((task) => task === task.hook && task.hook.owner === this.owner);
    return hook && { revision: hook.revision, tasks };
  }

  /** A task of a later revision cannot be what uses a context or a service that has ended. */
  #waitingTasks(): readonly Task[] {
    if (this.scope) return this.scope.opener?.tasks.filter(({ isRunning }) => isRunning) ?? NONE;
    const tasks = this.#stack.waitingIn(this.owner);
    return tasks.length > 0
      ? tasks.filter((task) => task.isRunning && task.revision < (this.#span ?? this.owner).until)
      : tasks;
  }
}
