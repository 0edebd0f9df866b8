import { mustBe } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { routeTo } from '../graph/components.js';
import type { Linker } from '../graph/linker.js';
import { buildFailure, cycle, disposed, trespass, via } from '../wiring/messages.js';
import { noteRead, type Node } from '../wiring/model.js';
import { callsOf, flatten, requireDeps, type Call } from '../wiring/recipe.js';
import { keep, scopeFor, type Assembler } from './assembler.js';
import type { Disposer } from './disposer.js';
import { ScopeState, type Home, type Pending } from './homes.js';
import { ABSENT } from './short-map.js';

interface Ingredients {
  readonly target: unknown;
  readonly calls: readonly Call[] | undefined;
  readonly inputs: readonly Node[];
}

/** Adds waiting to the {@link Assembler}, which keeps the rules: one build for overlapping requests, and no hang. */
export class AsyncAssembler {
  readonly #assembler: Assembler;
  readonly #linker: Linker;
  readonly #disposer: Disposer;

  constructor(assembler: Assembler, linker: Linker, disposer: Disposer) {
    this.#assembler = assembler;
    this.#linker = linker;
    this.#disposer = disposer;
  }

  /** The node's service, boxed. `asker` is the build that will wait for it. */
  async produce(node: Node, from: Home, asker: Pending | undefined): Promise<[unknown]> {
    if (!node.async || node.built || node.state === 'disposed') return [this.#assembler.produce(node, from)];
    const shared = node.lifetime !== 'transient';
    const home = node.lifetime === 'singleton' ? node : shared ? scopeFor(node, from) : from;
    const held = shared && home instanceof ScopeState ? home.held.get(node) : ABSENT;
    if (held !== ABSENT) return [held];

    const running = shared ? this.#disposer.ledgerOf(home).pending.get(node) : undefined;
    const loop = asker && (running ? waitsFor(running, asker) : !shared && repeats(node, asker));
    if (loop) throw via(cycle(loop.pop()!.slot.id), loop);
    const pending = running ?? this.#start(node, home, asker);
    asker?.waitsFor.add(pending);
    return pending.result;
  }

  #start(node: Node, home: Home, parent: Pending | undefined): Pending {
    const builds = this.#disposer.ledgerOf(home).pending;
    // Starting from a promise gives each link of a long chain a new call stack.
    const result = Promise.resolve()
      .then(async (): Promise<[unknown]> => {
        const [service] = await this.#build(pending);
        if (home && isClosed(home)) throw await this.#tooLate(pending);
        return [node.lifetime === 'transient' ? service : keep(node, home!, service)];
      })
      .finally(() => {
        pending.open = false;
        pending.waitsFor.clear();
        node.instances--;
        builds.delete(key);
      });
    const caller = parent?.caller ?? this.#assembler.finisher.caller;
    const pending: Pending = { node, home, parent, caller, waitsFor: new Set(), open: true, result };
    const key = node.lifetime === 'transient' ? pending : node;
    builds.set(key, pending);
    node.instances++;
    return pending;
  }

  async #build(pending: Pending): Promise<[unknown]> {
    const { node, home } = pending;
    const assembler = this.#assembler;
    try {
      if (node.kind === 'parent') return await this.#askParent(pending);
      const { target, calls, inputs }: Ingredients = node.kind === 'import' ? await this.#load(node) : node;
      const values: unknown[] = [];
      for (const input of inputs) {
        const [value] = input.async
          ? await this.produce(input, home, pending)
          : [assembler.resume(pending, () => assembler.produce(input, home))];
        values.push(value);
      }
      const made = assembler.resume(pending, () => assembler.construct(node, target, calls, values, home));
      const service = node.kind === 'asyncFactory' ? await made : made;
      return [assembler.resume(pending, () => assembler.finisher.finish(node, service, calls, values, home))];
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
  async #askParent({ node, home }: Pending): Promise<[unknown]> {
    const parent = node.target as { get(key: unknown): unknown; getAsync?(key: unknown): Promise<unknown> };
    let service: unknown;
    try {
      service = parent.get(node.slot.id);
    } catch (error) {
      if (!(error instanceof BootwrightError && error.code === 'ASYNC_SERVICE' && parent.getAsync)) throw error;
      service = await parent.getAsync(node.slot.id);
    }
    return [this.#assembler.finisher.finish(node, service, undefined, [], home)];
  }

  /** The home was disposed while the build ran, so what it made is disposed now. */
  async #tooLate({ node, home }: Pending): Promise<BootwrightError> {
    const ledger = this.#disposer.ledgerOf(home);
    const failures = await this.#disposer.dispose(ledger, (entry) => entry.home === home && 'service' in entry);
    return failures[0] ?? disposed(node.slot.id);
  }
}

export function isClosed(home: Node | ScopeState): boolean {
  return home instanceof ScopeState ? home.generation === -1 : home.state === 'disposed';
}

/** The nodes by which `start` waits for `goal`, both included, if it does. */
function waitsFor(start: Pending, goal: Pending): Node[] | undefined {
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
function repeats(node: Node, asker: Pending): Node[] | undefined {
  for (let at: Pending | undefined = asker; at?.open; at = at.parent) if (at.node === node) return [node];
  return undefined;
}
