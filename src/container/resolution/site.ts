import type { SerialCache } from '../../keys/serial-cache.js';
import type { Span } from '../../revisions/span.js';
import type { Node, Owner } from '../wiring/model.js';
import type { Slots } from '../wiring/slots.js';
import type { CallStack } from './call-stack.js';
import type { Engine } from './engine.js';
import { ScopeState, type AsyncBuild, type Holder } from './holders.js';

/**
 * The place that requests are made from: whose it is, and in which scope or service. There is one behind each
 * container, scope, module context, injected resolver and handle. `view.ts` says what a request from a site sees.
 */
export class Site {
  readonly engine: Engine;
  // Three of the engine's parts again, since every `get` starts with them.
  readonly singletons: SerialCache<unknown>;
  readonly slots: Slots;
  readonly stack: CallStack;
  readonly owner: Owner;
  readonly holder: Holder;
  readonly scope: ScopeState | undefined;
  /** The node that the resolver or handle was injected into. */
  readonly consumer: Node | undefined;
  /** The consumer's build, if that is async. */
  readonly build: AsyncBuild | undefined;
  /** The revisions in which the site's scope, service or module exists. The site of an app or a container has none. */
  readonly span: Span | undefined;

  constructor(engine: Engine, owner: Owner, holder?: Holder, consumer?: Node, build?: AsyncBuild) {
    this.engine = engine;
    this.singletons = engine.graph.singletons;
    this.slots = engine.wiring.slots;
    this.stack = engine.stack;
    this.owner = owner;
    this.holder = holder;
    this.scope = holder instanceof ScopeState ? holder : undefined;
    this.consumer = consumer;
    this.build = build;
    this.span = holder ?? consumer ?? (owner === engine.root ? undefined : owner);
  }

  /** The same place, as another module sees it. */
  as(owner: Owner): Site {
    return owner === this.owner ? this : new Site(this.engine, owner, this.holder, this.consumer, this.build);
  }

  /** In an app, the service whose constructor or factory is running on the call stack. */
  get building(): Node | undefined {
    return this.engine.host && (this.stack.singleton ?? this.stack.building);
  }

  /** The build that will wait for what is asked for now. Only an async factory can wait. */
  get parentBuild(): AsyncBuild | undefined {
    const build = this.engine.asyncInjector.buildOnStack ?? (this.build?.isRunning ? this.build : undefined);
    return build?.node.kind === 'asyncFactory' ? build : undefined;
  }

  /**
   * Who holds the node's instance if it is built now. While a singleton is being built, that singleton holds it, so
   * that it cannot capture a scoped service. The exception is a scope that the singleton's build has opened itself.
   */
  holderFor({ lifetime }: Node): Holder {
    const { singleton } = this.stack;
    if (singleton && this.scope?.openedBy !== singleton) return singleton;
    return lifetime === 'scoped' ? this.holder : this.transientHolder;
  }

  /**
   * Who disposes the transients that are created here: the site's scope, or the service being built, or else the
   * caller.
   */
  get transientHolder(): Holder {
    return this.scope ?? (this.build?.isRunning || this.consumer?.busy ? this.holder : undefined);
  }
}
