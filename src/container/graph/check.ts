import { BootwrightError, inModule } from '../../errors/error.js';
import { isAsync } from '../../hooks/hook.js';
import { isDescriptor } from '../../keys/descriptors.js';
import type { Class } from '../../keys/key.js';
import { captive, noSuchMethod, nothingMatched, notYetBuilt, trespass, via } from '../wiring/messages.js';
import { isBinding, Slot, type Handler, type Node, type Owner, type Registration } from '../wiring/model.js';
import { changesOf, needsMatch, type Wiring } from '../wiring/wiring.js';
import { routeTo } from './components.js';
import type { Graph } from './graph.js';
import type { Linker, Problem } from './linker.js';

interface Checked {
  readonly wiring: Wiring;
  readonly linker: Linker;
  readonly graph: Graph;
}

/** Every problem in what `owners` registered. It links, which is kept, and builds nothing. */
export function check(parts: Checked, owners: readonly Owner[]): Problem[] {
  const { wiring, linker, graph } = parts;
  const unlinked: Slot[] = [];
  const changes: Array<Extract<Registration, { slot: Slot }>> = [];
  for (const owner of owners) {
    for (const registration of owner.registrations) {
      if (!('slot' in registration)) continue;
      const { slot, type } = registration;
      if (type === 'rebind' || type === 'decorate') changes.push(registration);
      const linked = type === 'contribute' ? slot.more.list! : slot;
      if (isBinding(registration) && slot.base && linked.node?.state !== 'linked') unlinked.push(linked);
    }
  }
  const inspection = new Inspection(parts, linker.linkAll(unlinked));

  for (const change of changes) {
    const { slot, owner } = change;
    const refusal = slot.base?.private ? trespass(slot.id, slot.base.owner, owner) : undefined;
    if (refusal) inspection.add(via(refusal, [], owner.name), [owner]);
    if (!slot.base && needsMatch(change)) inspection.add(nothingMatched(change, wiring.slots), [owner]);
  }
  for (const channel of wiring.channels.values()) {
    for (const handler of channel.listeners.items) if (handler.method && handler.active) inspection.handler(handler);
  }
  // The list grows as lazy edges link autowired classes, which are then inspected too.
  for (const node of graph.nodes) if (node.state === 'linked') inspection.node(node);
  return inspection.problems;
}

/** The first rebind or decorator that matches nothing, as an error. */
export function firstUnmatched({ unmatched, slots }: Wiring): BootwrightError {
  const [slot] = unmatched;
  return nothingMatched(changesOf(slot!).find(needsMatch)!, slots);
}

/** The checks that go beyond linking: lazy edges, handlers, methods and captive scopes. */
class Inspection {
  readonly problems: Problem[];
  readonly #parts: Checked;
  /** Nodes from which the search for an async link, or for a scoped service, is known to find none. */
  readonly #neverWaits = new Set<Node>();
  readonly #neverScoped = new Set<Node>();

  constructor(parts: Checked, problems: Problem[]) {
    this.#parts = parts;
    this.problems = problems;
  }

  add(error: BootwrightError, owners: readonly Owner[]): void {
    this.problems.push({ error, owners });
  }

  handler({ hook, owner, target, method }: Handler): void {
    const slot = target as Slot;
    const fail = (error: BootwrightError, route: readonly Node[] = []): void => {
      const { code, message, path } = via(error, route, owner.name);
      const text = `${message}\n  It is wired as a handler of "${hook.name}"${inModule(owner.name)}.`;
      this.add(new BootwrightError(code, text, { path, module: owner.name }), [
        owner,
        ...ownersOf(route),
        ...ownersOf([slot.node]),
      ]);
    };
    const node = this.#reach(slot, owner, !isAsync(hook), fail);
    if (node && !slot.extras?.decorators?.size && lacks(node, method!)) fail(missingMethod(node, method!));
  }

  node(node: Node): void {
    const owner = node.binding?.owner;
    if (!owner) return;
    const fail = (error: BootwrightError, route: readonly Node[] = [], last?: Node): void =>
      this.add(via(error, [node, ...route]), ownersOf([node, ...route, last]));

    if (node.uses) {
      for (const { target } of node.inputs.filter(isHandle)) {
        if (isDescriptor(target) && 'id' in target) {
          this.#reach(this.#parts.wiring.slots.open(target.id), owner, target.kind === 'lazy', fail);
        }
      }
    }
    if (node.calls) {
      for (const { member, assign } of node.calls) {
        if (member && !assign && lacks(node, member))
          this.add(via(missingMethod(node, member), [], owner.name), [owner]);
      }
    }
    if (node.lifetime === 'singleton' && (node.uses || node.inputs.some(isShortLived))) {
      const edgesOf = (at: Node): readonly Node[] =>
        at === node || at.lifetime === 'transient' ? this.#edges(at) : [];
      const route = routeTo(node, edgesOf, (at) => at.lifetime === 'scoped', this.#neverScoped)?.slice(1);
      const scoped = route?.pop();
      if (scoped) fail(captive(scoped.slot.id), route, scoped);
    }
  }

  /** Checks an edge that is followed later, and returns its end. */
  #reach(
    slot: Slot,
    user: Owner,
    synchronous: boolean,
    fail: (error: BootwrightError, route?: readonly Node[], last?: Node) => void,
  ): Node | undefined {
    let node: Node;
    try {
      node = this.#parts.linker.require(slot);
    } catch (error) {
      // A binding's own problems have been reported already.
      if (!slot.base) fail(error as BootwrightError);
      return undefined;
    }
    const refusal = trespass(slot.id, node.privateTo, user);
    if (refusal) fail(refusal);
    if (synchronous && node.async) {
      const edgesOf = (at: Node): readonly Node[] => (at.async && !at.binding?.eager ? at.inputs : []);
      const route = routeTo(node, edgesOf, waits, this.#neverWaits);
      const link = route?.pop();
      if (link) fail(notYetBuilt(link.slot.id), route, link);
    }
    return node;
  }

  #edges({ inputs }: Node): readonly Node[] {
    return inputs.flatMap((input) => {
      const { target } = input;
      if (!isHandle(input) || !isDescriptor(target) || !('id' in target)) return input;
      const slot = this.#parts.wiring.slots.open(target.id);
      return (slot.node?.state === 'linked' && slot.node) || [];
    });
  }
}

function isHandle({ kind }: Node): boolean {
  return kind === 'access';
}

function isShortLived({ lifetime, built, kind }: Node): boolean {
  return lifetime !== 'singleton' && !built && kind !== 'access';
}

function waits({ kind, binding }: Node): boolean {
  return (kind === 'asyncFactory' || kind === 'import') && !binding?.eager;
}

function ownersOf(nodes: ReadonlyArray<Node | undefined>): Owner[] {
  return nodes.flatMap((node) => node?.binding?.owner ?? []);
}

/** Whether the node's service surely lacks a method. A field shows only in its class's source. */
function lacks({ kind, target }: Node, method: string | symbol): boolean {
  if (kind === 'value') return typeof (Object(target) as Record<PropertyKey, unknown>)[method] !== 'function';
  if (kind !== 'class' || typeof method === 'symbol' || method in (target as Class).prototype) return false;
  for (let type: unknown = target; typeof type === 'function'; type = Object.getPrototypeOf(type)) {
    const source = Function.prototype.toString.call(type);
    if (source.split(/[^\p{ID_Continue}$]+/u).includes(method)) return false;
  }
  return true;
}

function missingMethod({ slot, kind, target }: Node, method: string | symbol): BootwrightError {
  return noSuchMethod(slot.id, method, kind === 'class' ? (target as Class).prototype : target);
}
