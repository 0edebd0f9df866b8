import { mustBe } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { routeTo } from '../graph/components.js';
import type { Linker } from '../graph/linker.js';
import { buildFailure, cycle, disposed, trespass, via } from '../wiring/messages.js';
import { noteRead, type Node } from '../wiring/model.js';
import { callsOf, flatten, requireDeps, type Call } from '../wiring/recipe.js';
import { keep, scopeFor, type Injector } from './injector.js';
import type { Disposer } from './disposer.js';
import { ScopeState, type Holder, type AsyncBuild } from './holders.js';
import { ABSENT } from './short-map.js';

interface Ingredients {
  readonly target: unknown;
  readonly calls: readonly Call[] | undefined;
  readonly inputs: readonly Node[];
}

/** Adds waiting to the {@link Injector}, which keeps the rules: one build for overlapping requests, and no hang. */
export class AsyncInjector {
  readonly #injector: Injector;
  readonly #linker: Linker;
  readonly #disposer: Disposer;

  constructor(injector: Injector, linker: Linker, disposer: Disposer) {
    this.#injector = injector;
    this.#linker = linker;
    this.#disposer = disposer;
  }

  /** The node's service, boxed. `asker` is the build that will wait for it. */
  async produce(node: Node, from: Holder, asker: AsyncBuild | undefined): Promise<[unknown]> {
    if (!node.async || node.built || node.state === 'disposed') return [this.#injector.produce(node, from)];
    const shared = node.lifetime !== 'transient';
    const holder = node.lifetime === 'singleton' ? node : shared ? scopeFor(node, from) : from;
    const held = shared && holder instanceof ScopeState ? holder.held.get(node) : ABSENT;
    if (held !== ABSENT) return [held];

    const running = shared ? this.#disposer.ledgerOf(holder).pending.get(node) : undefined;
    const loop = asker && (running ? waitsFor(running, asker) : !shared && repeats(node, asker));
    if (loop) throw via(cycle(loop.pop()!.slot.id), loop);
    const pending = running ?? this.#start(node, holder, asker);
    asker?.waitsFor.add(pending);
    return pending.result;
  }

  #start(node: Node, holder: Holder, parent: AsyncBuild | undefined): AsyncBuild {
    const builds = this.#disposer.ledgerOf(holder).pending;
    // Starting from a promise gives each link of a long chain a new call stack.
    const result = Promise.resolve()
      .then(async (): Promise<[unknown]> => {
        const [service] = await this.#build(pending);
        if (holder && isClosed(holder)) throw await this.#tooLate(pending);
        return [node.lifetime === 'transient' ? service : keep(node, holder!, service)];
      })
      .finally(() => {
        pending.open = false;
        pending.waitsFor.clear();
        node.instances--;
        builds.delete(key);
      });
    const caller = parent?.caller ?? this.#injector.postProcessor.caller;
    const pending: AsyncBuild = { node, holder, parent, caller, waitsFor: new Set(), open: true, result };
    const key = node.lifetime === 'transient' ? pending : node;
    builds.set(key, pending);
    node.instances++;
    return pending;
  }

  async #build(pending: AsyncBuild): Promise<[unknown]> {
    const { node, holder } = pending;
    const injector = this.#injector;
    try {
      if (node.kind === 'parent') return await this.#askParent(pending);
      const { target, calls, inputs }: Ingredients = node.kind === 'import' ? await this.#load(node) : node;
      const values: unknown[] = [];
      for (const input of inputs) {
        const [value] = input.async
          ? await this.produce(input, holder, pending)
          : [injector.resume(pending, () => injector.produce(input, holder))];
        values.push(value);
      }
      const made = injector.resume(pending, () => injector.construct(node, target, calls, values, holder));
      const service = node.kind === 'asyncFactory' ? await made : made;
      return [injector.resume(pending, () => injector.postProcessor.finish(node, service, calls, values, holder))];
    } catch (error) {
      throw buildFailure(error, node);
    }
  }

  /** Imports the class. What it declares itself is only known now, so those inputs count as reads. */
  async #load(node: Node): Promise<Ingredients> {
    const binding = node.binding!;
    const loaded = await (node.target as () => Promise<{ default?: unknown } | undefined>)();
    const target = loaded?.default;
    if (typeof target !== 'function') throw mustBe('The default export of the imported file', 'a class', target);
    const recipe = { kind: 'class', target, deps: binding.deps, steps: binding.steps };
    const deps = requireDeps(recipe);
    const calls = callsOf(recipe, deps);
    const all = flatten(deps, calls);
    if (all.length === node.inputs.length) return { target, calls, inputs: node.inputs };
    const inputs = all.map((dep) => this.#linker.resolve(dep, node));
    for (const input of inputs) {
      const refusal = trespass(input.slot.id, input.privateTo, binding.owner);
      if (refusal) throw refusal;
      if (input.slot.node === input) noteRead(node, input);
    }
    return { target, calls, inputs };
  }

  /** Tries `get` first, which hands over a given promise as it is. */
  async #askParent({ node, holder }: AsyncBuild): Promise<[unknown]> {
    const parent = node.target as { get(key: unknown): unknown; getAsync?(key: unknown): Promise<unknown> };
    let service: unknown;
    try {
      service = parent.get(node.slot.id);
    } catch (error) {
      if (!(error instanceof BootwrightError && error.code === 'ASYNC_SERVICE' && parent.getAsync)) throw error;
      service = await parent.getAsync(node.slot.id);
    }
    return [this.#injector.postProcessor.finish(node, service, undefined, [], holder)];
  }

  /** The holder was disposed while the build ran, so what it made is disposed now. */
  async #tooLate({ node, holder }: AsyncBuild): Promise<BootwrightError> {
    const ledger = this.#disposer.ledgerOf(holder);
    const failures = await this.#disposer.dispose(ledger, (entry) => entry.holder === holder && 'service' in entry);
    return failures[0] ?? disposed(node.slot.id);
  }
}

export function isClosed(holder: Node | ScopeState): boolean {
  return holder instanceof ScopeState ? holder.generation === -1 : holder.state === 'disposed';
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

/** A transient has no shared build to meet again, so its cycle shows among the builds that asked. */
function repeats(node: Node, asker: AsyncBuild): Node[] | undefined {
  for (let at: AsyncBuild | undefined = asker; at?.open; at = at.parent) if (at.node === node) return [node];
  return undefined;
}
