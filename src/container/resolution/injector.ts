import { hasAmbientScope, withoutAmbientScope } from '../../async/ambient.js';
import type { BootwrightError } from '../../errors/error.js';
import type { Parent } from '../graph/linker.js';
import {
  asCaptive,
  buildFailure,
  cycle,
  disposed,
  needsArguments,
  notYetBuilt,
  ownFault,
  via,
} from '../wiring/messages.js';
import { Node } from '../wiring/model.js';
import { takeArguments, type Call } from '../wiring/recipe.js';
import type { BuildClock } from './build-clock.js';
import type { CallStack } from './call-stack.js';
import type { Access, PostProcessor } from './post-processor.js';
import { ScopeState, type Holder, type AsyncBuild, type Disposables } from './holders.js';
import { isOverridden, overrideOf } from './scope-overrides.js';
import { heldFor, providedValue, scopeFor } from './scoped.js';
import { ABSENT } from './short-map.js';
import { creatorOf, isSingleCall, type Supplier } from './suppliers.js';

type Constructor = new (...args: unknown[]) => unknown;
type Factory = (...args: unknown[]) => unknown;

/** Chains longer than this are built from the bottom up, well before the call stack runs out. */
const TALL = 100;

/** Builds services. A request goes one way: inputs, construction, calls, decorators, cache. */
export class Injector {
  readonly #postProcessor: PostProcessor;
  readonly #stack: CallStack;
  readonly #singletons: Disposables;
  readonly #access: Access;
  readonly #clock: BuildClock | undefined;

  constructor(
    postProcessor: PostProcessor,
    stack: CallStack,
    singletons: Disposables,
    access: Access,
    clock: BuildClock | undefined,
  ) {
    this.#clock = clock;
    this.#postProcessor = postProcessor;
    this.#stack = stack;
    this.#singletons = singletons;
    this.#access = access;
  }

  /** The node's service, from its cache or newly built. */
  produce(node: Node, holder: Holder): unknown {
    if (node.overridable !== undefined && isOverridden(node, holder))
      return overrideOf(node, holder as ScopeState, this.#postProcessor);
    if (node.built) return node.value;
    if (node.lifetime === 'transient') return this.#build(node, holder);
    if (node.lifetime === 'singleton') return this.#buildSingleton(node);
    const scope = scopeFor(node, holder);
    const held = heldFor(node, scope, this.#stack.revision);
    if (held !== ABSENT) return held;
    const service = this.#build(node, scope);
    scope.hold(node, service);
    return service;
  }

  /** Runs one synchronous stretch of an async build. */
  resume<T>(build: AsyncBuild, stretch: () => T): T {
    const stack = this.#stack;
    const { building, singleton } = stack;
    stack.building = build.node;
    stack.singleton = build.holder instanceof Node ? build.holder : undefined;
    try {
      return stack.enter(build, stretch);
    } finally {
      stack.building = building;
      stack.singleton = singleton;
    }
  }

  /** Makes the undecorated service, from the values of the node's inputs. */
  construct(
    node: Node,
    target: unknown,
    calls: readonly Call[] | undefined,
    values: unknown[],
    holder: Holder,
  ): unknown {
    const args = calls ? takeArguments(calls[0]!, values) : values;
    switch (node.kind) {
      case 'class':
      case 'import':
        return new (target as Constructor)(...args);
      case 'factory':
      case 'asyncFactory':
        return (target as Factory)(...args);
      case 'alias':
        return args[0];
      case 'list':
        return args;
      case 'scopeValue':
        return providedValue(node, holder);
      case 'parent':
        return (target as Parent).get(node.slot.id as never);
      default:
        return target;
    }
  }

  #buildSingleton(node: Node): unknown {
    if (hasAmbientScope()) return this.#buildOutsideRequest(node);
    const outer = this.#stack.singleton;
    this.#stack.singleton = node;
    try {
      return keep(node, node, this.#clock?.isOnFor(node) ? this.#buildTimed(node) : this.#build(node, node));
    } finally {
      this.#stack.singleton = outer;
    }
  }

  #buildTimed(node: Node): unknown {
    return this.#clock!.time(node, () => this.#build(node, node));
  }

  #buildOutsideRequest(node: Node): unknown {
    try {
      return withoutAmbientScope(() => this.#buildSingleton(node));
    } catch (error) {
      throw asCaptive(error as BootwrightError);
    }
  }

  #build(node: Node, holder: Holder): unknown {
    const consumer = this.#stack.building;
    if (node.kind === 'access') return this.#access(node.target, consumer!.binding?.owner, consumer!, holder);
    if (node.busy || node.async || node.state === 'disposed' || node.kind === 'argument') this.#refuse(node, holder);
    // If a consumer that declares this node is being built synchronously, that consumer is taller and has built all
    // below already.
    if (node.height > TALL && (consumer?.async !== false || !consumer.inputs.includes(node))) this.#buildBelow(node);

    node.busy = true;
    this.#stack.building = node;
    try {
      const create = this.#shortcutOf(node);
      if (create !== null && this.#postProcessor.allowsShortcuts()) {
        return this.#postProcessor.own(node, create(holder), holder);
      }
      const { inputs } = node;
      const values: unknown[] = inputs.slice();
      for (let index = 0; index < inputs.length; index++) values[index] = this.produce(inputs[index]!, holder);
      return this.#isTraced(node) ? this.#makeTraced(node, values, holder) : this.#make(node, values, holder);
    } catch (error) {
      throw buildFailure(error, node);
    } finally {
      node.busy = false;
      this.#stack.building = consumer;
    }
  }

  #make(node: Node, values: unknown[], holder: Holder): unknown {
    const { target, calls } = node;
    return this.#postProcessor.finish(node, this.construct(node, target, calls, values, holder), calls, values, holder);
  }

  #makeTraced(node: Node, values: unknown[], holder: Holder): unknown {
    return this.#stack.tracer!.runAs(node.binding?.owner, () => this.#make(node, values, holder));
  }

  /** A singleton outlives whoever asked for it, so it is never built as that caller's code. */
  #isTraced({ lifetime, binding }: Node): boolean {
    const { tracer } = this.#stack;
    return tracer !== undefined && (lifetime === 'singleton' || tracer.follows(binding?.owner));
  }

  #shortcutOf(node: Node): Supplier<Holder> | null {
    if (node.create === undefined) {
      const pays = node.lifetime !== 'singleton' && node.height <= TALL && isSingleCall(node) && !this.#isTraced(node);
      node.create = pays
        ? creatorOf(
            node,
            node.inputs.map((input) => this.#supplierOf(input)),
          )
        : null;
    }
    return node.create as Supplier<Holder> | null;
  }

  /**
   * A transient that is a single call is built as part of its consumer. Cycles and reads are then put down to that
   * consumer.
   */
  #supplierOf(node: Node): Supplier<Holder> {
    if (node.overridable) return (holder) => this.produce(node, holder);
    const create = node.lifetime === 'transient' && !node.built ? this.#shortcutOf(node) : null;
    if (create === null) return (holder) => (node.built ? node.value : this.produce(node, holder));
    return (holder) => {
      try {
        return holder === undefined ? create(holder) : this.#postProcessor.own(node, create(holder), holder);
      } catch (error) {
        throw buildFailure(error, node);
      }
    };
  }

  /** Throws if the node cannot be built synchronously now. */
  #refuse(node: Node, holder: Holder): void {
    const { id } = node.slot;
    if (node.kind === 'argument') throw ownFault(needsArguments(this.#stack.building!.slot.id));
    if (node.state === 'disposed') throw disposed(id);
    if (node.busy) throw cycle(id);
    const isPending =
      holder instanceof ScopeState ? holder.disposables?.builds.has(node.slot) : this.#singletons.builds.has(node);
    if (!isPending && node.kind !== 'asyncFactory' && node.kind !== 'import') return;
    // The build under way may itself be synchronous, and only waiting for one below it.
    const route = [node];
    for (let next = isPending ? unbuiltAsyncInput(node) : undefined; next; next = unbuiltAsyncInput(next))
      route.push(next);
    const link = route.pop()!;
    throw via(notYetBuilt(link.slot.id), route);
  }

  /** Builds the singletons below a tall node, lowest first, on a stack of its own. */
  #buildBelow(top: Node): void {
    const stack = [{ node: top, next: 0 }];
    const seen = new Set<Node>();
    for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
      const input = frame.node.inputs[frame.next++];
      if (input) {
        if (!input.built && !seen.has(input)) stack.push({ node: input, next: 0 });
        seen.add(input);
        continue;
      }
      stack.pop();
      try {
        if (frame.node !== top && frame.node.lifetime === 'singleton') this.produce(frame.node, undefined);
      } catch (error) {
        const failure = error as BootwrightError;
        throw failure.code === 'TOO_DEEP'
          ? failure
          : via(
              failure,
              stack.map(({ node }) => node),
            );
      }
    }
  }
}

/** Stores a finished singleton or scoped service in its holder. */
export function keep(node: Node, holder: Node | ScopeState, service: unknown): unknown {
  if (holder instanceof ScopeState) holder.hold(node, service);
  else {
    node.value = service;
    node.built = true;
  }
  return service;
}

function unbuiltAsyncInput({ inputs }: Node): Node | undefined {
  return inputs.find((input) => input.async && !input.built);
}
