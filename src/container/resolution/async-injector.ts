import { withoutAmbientScope } from '../../async/ambient.js';
import { runAs } from '../../async/tracer.js';
import { mustBe } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { unchangedAround } from '../../revisions/span.js';
import { routeTo } from '../graph/components.js';
import type { Graph } from '../graph/graph.js';
import type { Linker } from '../graph/linker.js';
import { buildFailure, cycle, disposed, trespass, via } from '../wiring/messages.js';
import { Node, noteRead, type Source } from '../wiring/model.js';
import { callsOf, flatten, requireDeps, type Call } from '../wiring/recipe.js';
import type { BuildClock } from './build-clock.js';
import type { CallStack } from './call-stack.js';
import { readersOf, type Caller } from './caller.js';
import type { Disposer } from './disposer.js';
import { isClosed, ScopeState, type AsyncBuild, type Holder } from './holders.js';
import { keep, type Injector } from './injector.js';
import type { PostProcessor } from './post-processor.js';
import { isOverridden } from './scope-overrides.js';
import { heldFor, scopeFor } from './scoped.js';
import { ABSENT } from './short-map.js';

/**
 * Like `getAsync`, but the service comes in an array, so that a thenable is not run. Every installed copy uses this
 * key.
 */
export const GET_BOXED: unique symbol = Symbol.for('bootwright.getBoxed');

interface Parts {
  readonly injector: Injector;
  readonly linker: Linker;
  readonly graph: Graph;
  readonly disposer: Disposer;
  readonly stack: CallStack;
  readonly clock: BuildClock | undefined;
  /** Only an app has one. */
  readonly host: object | undefined;
}

interface Ingredients {
  readonly target: unknown;
  readonly calls: readonly Call[] | undefined;
  readonly inputs: readonly Node[];
}

/**
 * Adds waiting to the {@link Injector}, and leaves the rules of building to it. Overlapping requests share one build,
 * and builds that wait for each other fail with `CYCLE` instead of hanging.
 */
export class AsyncInjector {
  readonly #parts: Parts;
  readonly #postProcessor: PostProcessor;

  constructor(parts: Parts, postProcessor: PostProcessor) {
    this.#parts = parts;
    this.#postProcessor = postProcessor;
  }

  /** The async build whose own code is running on the call stack. */
  get buildOnStack(): AsyncBuild | undefined {
    const { entered, building } = this.#parts.stack;
    const task = entered?.tasks[0];
    return task && task.node === building && 'waitsFor' in task ? (task as AsyncBuild) : undefined;
  }

  /** The node's service, boxed. `parentBuild` is the build that will wait for it. */
  async produce(node: Node, from: Holder, caller: Caller, parentBuild: AsyncBuild | undefined): Promise<[unknown]> {
    const { injector, disposer, stack } = this.#parts;
    if (!node.async || node.built || node.state === 'disposed' || isOverridden(node, from))
      return [stack.enter(caller, () => injector.produce(node, from))];
    const shared = node.lifetime !== 'transient';
    const holder = node.lifetime === 'singleton' ? node : shared ? scopeFor(node, from) : from;
    const held = shared && holder instanceof ScopeState ? heldFor(node, holder, caller.revision) : ABSENT;
    if (held !== ABSENT) return [held];

    const running = shared ? disposer.disposablesOf(holder).builds.get(holder === node ? node : node.slot) : undefined;
    const loop = parentBuild && (running ? waitsFor(running, parentBuild) : !shared && repeats(node, parentBuild));
    if (loop) throw via(cycle(loop.pop()!.slot.id), loop);
    const start = (): AsyncBuild =>
      runAs(stack.tracer, node.binding?.owner, () => this.#start(node, holder, caller, parentBuild));
    const build = running ?? (holder instanceof Node ? withoutAmbientScope(start) : start());
    parentBuild?.waitsFor.add(build);
    return build.result;
  }

  #start(node: Node, holder: Holder, caller: Caller, parent: AsyncBuild | undefined): AsyncBuild {
    const { builds } = this.#parts.disposer.disposablesOf(holder);
    // Starting from a promise gives each link of a long chain a new call stack.
    const result = Promise.resolve()
      .then(async (): Promise<[unknown]> => {
        const box = await this.#build(build);
        if (holder && isClosed(holder)) throw await this.#tooLate(build);
        return box;
      })
      .finally(() => {
        build.isRunning = false;
        build.waitsFor.clear();
        node.instances--;
        builds.delete(key);
      });
    const build = {
      node,
      holder,
      parent,
      result,
      waitsFor: new Set<AsyncBuild>(),
      isRunning: true,
      revision: caller.revision,
      readers: holder instanceof Node ? [holder] : caller.tasks.flatMap(readersOf),
      hook: caller.hook,
      tasks: [] as AsyncBuild[],
    };
    build.tasks.push(build);
    const key = node.lifetime === 'transient' ? build : holder === node ? node : node.slot;
    builds.set(key, build);
    node.instances++;
    return build;
  }

  async #build(build: AsyncBuild): Promise<[unknown]> {
    const { node, holder } = build;
    const { injector, clock, stack, host } = this.#parts;
    const start = performance.now();
    // Only a switch acts on what a factory has read, and only for a singleton. So a request's own services are not
    // followed.
    const isFollowed = host !== undefined && node.kind === 'asyncFactory' && holder instanceof Node;
    if (isFollowed) stack.follow();
    try {
      if (node.kind === 'parent') return await this.#askParent(build);
      const { target, calls, inputs }: Ingredients = node.kind === 'import' ? await this.#load(build) : node;
      const values: unknown[] = [];
      const loaded = performance.now();
      for (const input of inputs) {
        const [value] = input.async
          ? await this.produce(input, holder, build, build)
          : [injector.resume(build, () => injector.produce(input, holder))];
        values.push(value);
        if (inputs !== node.inputs && input.slot.node) this.#read(build, input);
      }
      const forInputs = performance.now() - loaded;
      const made = injector.resume(build, () => injector.construct(node, target, calls, values, holder));
      const box = this.#finish(
        build,
        node.kind === 'asyncFactory' ? await this.#await(build, made) : made,
        calls,
        values,
      );
      if (holder === node && clock?.isOnFor(node)) clock.note(node, start, forInputs);
      return box;
    } catch (error) {
      throw buildFailure(error, node);
    } finally {
      if (isFollowed) stack.unfollow();
    }
  }

  /** While a module's factory waits, a callback that uses that module's context may be the factory's. */
  #await(build: AsyncBuild, made: unknown): unknown {
    const { owner } = build.node.binding!;
    const isTracked = owner.name !== undefined && build.readers.length > 0;
    return isTracked ? this.#parts.stack.waitIn(owner, build, made) : made;
  }

  /** Caches the service at once, so that no change can come between its decorators and its cache. */
  #finish(build: AsyncBuild, made: unknown, calls: readonly Call[] | undefined, values: unknown[]): [unknown] {
    const { node, holder } = build;
    const service = this.#parts.injector.resume(build, () =>
      this.#postProcessor.finish(node, made, calls, values, holder),
    );
    return [node.lifetime === 'transient' || isClosed(holder!) ? service : keep(node, holder!, service)];
  }

  /** Imports the class. The dependencies that the class declares could not be linked before, so they count as reads. */
  async #load(build: AsyncBuild): Promise<Ingredients> {
    const { node, revision } = build;
    const binding = node.binding!;
    const loaded = await (node.target as () => Promise<{ default?: unknown } | undefined>)();
    const target = loaded?.default;
    if (typeof target !== 'function') throw mustBe('The default export of the imported file', 'a class', target);
    const recipe = { kind: 'class', target, deps: binding.deps, steps: binding.steps };
    const deps = requireDeps(recipe);
    const calls = callsOf(recipe, deps);
    const all = flatten(deps, calls);
    if (all.length === node.inputs.length) return { target, calls, inputs: node.inputs };
    const inputs = all.map((dep) => this.#parts.linker.resolve(dep, revision, (fact) => this.#read(build, fact)));
    for (const input of inputs) {
      const refusal = trespass(input.slot.id, input.privateTo, binding.owner);
      if (refusal) throw refusal;
    }
    return { target, calls, inputs };
  }

  #read({ node, readers, revision }: AsyncBuild, source: Source): void {
    const span = source instanceof Node ? source : unchangedAround(revision, source.registrations());
    for (const reader of [node, ...readers]) noteRead(reader, source);
    for (const reader of readers) if (reader instanceof Node) this.#parts.graph.narrow(reader, span);
  }

  /** Tries `get` first, which hands over a given promise as it is. */
  async #askParent(build: AsyncBuild): Promise<[unknown]> {
    const { target, slot } = build.node;
    const parent = target as {
      get(key: unknown): unknown;
      getAsync?(key: unknown): Promise<unknown>;
      [GET_BOXED]?(key: unknown): Promise<[unknown]>;
    };
    let service: unknown;
    try {
      service = parent.get(slot.id);
    } catch (error) {
      if (!(error instanceof BootwrightError && error.code === 'ASYNC_SERVICE' && parent.getAsync)) throw error;
      [service] = (await parent[GET_BOXED]?.(slot.id)) ?? [await parent.getAsync(slot.id)];
    }
    return this.#finish(build, service, undefined, []);
  }

  /** Disposes what a build has made for a holder that was disposed meanwhile, and gives the error for the request. */
  async #tooLate({ node, holder }: AsyncBuild): Promise<BootwrightError> {
    const failures = await this.#parts.disposer.disposeLeftovers(holder!);
    return failures[0] ?? disposed(node.slot.id);
  }
}

/** The nodes by which `start` waits for `goal`, both included, if it does. */
function waitsFor(start: AsyncBuild, goal: AsyncBuild): Node[] | undefined {
  const route = routeTo(
    start,
    (pending) => pending.waitsFor,
    (pending) => pending === goal,
  );
  if (!route) return undefined;
  // Builds that asked for `goal` put themselves on the route as the error passes them.
  for (let at = goal.parent; at; at = at.parent) if (at === start) return [start.node];
  return route.map(({ node }) => node);
}

/** Each request for a transient starts a new build, so a cycle shows as the same node among the parent builds. */
function repeats(node: Node, parentBuild: AsyncBuild): Node[] | undefined {
  for (let at: AsyncBuild | undefined = parentBuild; at?.isRunning; at = at.parent) if (at.node === node) return [node];
  return undefined;
}
