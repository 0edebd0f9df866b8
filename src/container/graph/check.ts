import { BootwrightError, inModule } from '../../errors/error.js';
import { isSlipOf } from '../../errors/suggest.js';
import { isAsync } from '../../hooks/hook.js';
import { isDescriptor, isScopedCall, type Described, type DescribedCall } from '../../keys/descriptors.js';
import { idOf, type Class } from '../../keys/key.js';
import { covers } from '../../revisions/span.js';
import { changesOf, needsMatch, type SlotRegistration } from '../wiring/conflicts.js';
import { captive, noSuchMethod, nothingMatched, notYetBuilt, trespass, via } from '../wiring/messages.js';
import type { Handler, Node, Owner, Slot } from '../wiring/model.js';
import { RESOLVER } from '../wiring/recipe.js';
import type { Wiring } from '../wiring/wiring.js';
import { routeTo } from './components.js';
import type { Graph } from './graph.js';
import { asLinkError, lazySlotOf, type Linker, type Problem } from './linker.js';

/** Reports an error, with the nodes that led to it and the node that it is about. */
type Fail = (error: BootwrightError, route?: readonly Node[], last?: Node) => void;

interface Checked {
  readonly wiring: Wiring;
  readonly linker: Linker;
  readonly graph: Graph;
}

/** Every problem in what `owners` registered. It links, which is kept, and builds nothing. */
export function check(parts: Checked, owners: Iterable<Owner>, revision: number): Problem[] {
  const slots: Slot[] = [];
  for (const { registrations } of owners)
    for (const it of registrations) if ('slot' in it) slots.push(checkedSlotOf(it));
  const inspection = new Inspection(parts, revision, slots);
  inspection.handlers(() => true);
  // The list grows as lazy edges link autowired classes, which are then inspected too.
  for (const node of parts.graph.nodes) inspection.node(node);
  return inspection.problems;
}

/** The problems that `revision` has and `base` has not. It looks only at the keys that differ, and at their users. */
export function checkChange(parts: Checked, base: number, revision: number): Problem[] {
  const slots = new Set<Slot>();
  for (const it of parts.wiring.editedAfter(base)) {
    if ('slot' in it) slots.add(checkedSlotOf(it));
    else if (it.type === 'on' && it.method) slots.add(it.target as Slot);
  }
  for (const { slot, until } of parts.graph.retired) if (until > base) slots.add(slot);

  const problems = checkSlots(parts, slots, revision);
  if (problems.length === 0) return problems;
  const identify = ({ error }: Problem): string => `${error.code} ${error.module} ${error.path?.at(-1)}`;
  const known = new Set(checkSlots(parts, slots, base).map(identify));
  return problems.filter((problem) => !known.has(identify(problem)));
}

function checkSlots(parts: Checked, slots: ReadonlySet<Slot>, revision: number): Problem[] {
  const { nodes } = parts.graph;
  const firstNew = nodes.length;
  const inspection = new Inspection(parts, revision, slots);
  inspection.handlers((slot) => slots.has(slot));
  const users = nodes.filter(({ uses }) => uses !== undefined && [...uses].some((slot) => slots.has(slot)));
  // A transient passes a scoped service on to whatever holds it, so then any singleton may be captive.
  const affected = users.some(({ lifetime }) => lifetime === 'transient')
    ? new Set(nodes)
    : new Set([...users, ...[...slots].flatMap((slot) => slot.nodeAt(revision) ?? [])]);
  for (const node of affected) inspection.node(node);
  for (let index = firstNew; index < nodes.length; index++)
    if (!affected.has(nodes[index]!)) inspection.node(nodes[index]!);
  return inspection.problems;
}

/** A contribution is checked through its list. */
function checkedSlotOf({ type, slot }: SlotRegistration): Slot {
  return type === 'contribute' ? slot.more.list! : slot;
}

/** The first rebind or decorator of a bare container that matches nothing, as an error. */
export function firstUnmatched({ unmatched, slots }: Wiring, revision: number): BootwrightError {
  const [slot] = unmatched;
  return nothingMatched(changesOf(slot!, revision).find(needsMatch)!, slots);
}

/** Links some slots in one revision, and checks what linking does not: lazy edges, handlers, methods and scopes. */
class Inspection {
  readonly problems: Problem[];
  readonly #parts: Checked;
  readonly #revision: number;
  /**
   * The nodes from which an earlier search has found no async link, and those from which it has found no scoped
   * service.
   */
  readonly #neverWaits = new Set<Node>();
  readonly #neverScoped = new Set<Node>();

  constructor(parts: Checked, revision: number, slots: Iterable<Slot>) {
    const bound: Slot[] = [];
    const changed = new Set<Slot>();
    for (const slot of slots) {
      if (slot.baseAt(revision) || slot.extras?.members) bound.push(slot);
      if (slot.extras) changed.add(slot);
    }
    this.#parts = parts;
    this.#revision = revision;
    this.problems = parts.linker.linkAll(bound, revision);
    for (const slot of changed) for (const change of changesOf(slot, revision)) this.#change(change);
  }

  /** Checks the `[key, 'method']` handlers of the slots that `selects` picks. */
  handlers(selects: (slot: Slot) => boolean): void {
    const revision = this.#revision;
    for (const channel of this.#parts.wiring.channels.values()) {
      for (const it of channel.listeners.at(revision))
        if (it.method && selects(it.target as Slot) && !channel.isMuted(it, revision)) this.#handler(it);
    }
  }

  #add(error: BootwrightError, owners: readonly Owner[]): void {
    this.problems.push({ error, owners });
  }

  #change(change: SlotRegistration): void {
    const { slot, owner } = change;
    const base = slot.baseAt(this.#revision);
    const refusal = base?.private ? trespass(slot.id, base.owner, owner) : undefined;
    if (refusal) this.#add(via(refusal, [], owner.name), [owner]);
    if (!base && needsMatch(change)) this.#add(nothingMatched(change, this.#parts.wiring.slots), [owner]);
  }

  #handler({ hook, owner, target, method }: Handler): void {
    const slot = target as Slot;
    const fail = (error: BootwrightError, route: readonly Node[] = []): void => {
      const { code, message, path } = via(error, route, owner.name);
      // The `route` of the second release adds both a binding and a handler. One report of its key is enough.
      const isKnown = ({ error: it }: Problem): boolean => it.code === code && it.path?.[0] === hook.name;
      if (this.problems.some(isKnown)) return;
      const text = `${message}\n  It is wired as a handler of "${hook.name}"${inModule(owner.name)}.`;
      this.#add(new BootwrightError(code, text, { path, module: owner.name }), [
        owner,
        ...ownersOf(route),
        ...ownersOf([slot.nodeAt(this.#revision)]),
      ]);
    };
    expectMethod(this.#reach(slot, owner, !isAsync(hook), fail), method!, fail);
  }

  node(node: Node): void {
    const owner = node.binding?.owner;
    if (!owner || node.state !== 'linked' || !covers(node, this.#revision)) return;
    if (node.uses || node.calls || node.inputs.some(isShortLived)) this.#inspect(node, owner);
  }

  #inspect(node: Node, owner: Owner): void {
    const fail = (error: BootwrightError, route: readonly Node[] = [], last?: Node): void =>
      this.#add(via(error, [node, ...route]), ownersOf([node, ...route, last]));

    for (const input of node.inputs) {
      const slot = lazySlotOf(input, this.#parts.wiring.slots);
      if (slot) this.#reach(slot, owner, (input.target as Described).kind === 'lazy', fail);
      else if (input.kind === 'access' && isScopedCall(input.target)) this.#scopedCall(input.target, owner, fail);
    }
    if (node.calls) {
      for (const { member, assign } of node.calls) {
        if (member && !assign && lacks(node, member))
          this.#add(via(missingMethod(node, member), [], owner.name), [owner]);
      }
    }
    if (node.lifetime === 'singleton' && (node.uses || node.inputs.some(isShortLived))) {
      const edgesOf = (at: Node): readonly Node[] =>
        at === node || at.lifetime !== 'singleton' ? this.#edges(at) : [];
      const route = routeTo(node, edgesOf, isScoped, this.#neverScoped)?.slice(1);
      const scoped = route?.pop();
      if (scoped) fail(captive(scoped.slot.id), route, scoped);
    }
  }

  #scopedCall({ callee, deps }: DescribedCall, user: Owner, fail: Fail): void {
    const { linker, wiring } = this.#parts;
    for (const dep of deps) {
      if (!isDescriptor(dep)) {
        const node = idOf(dep) === RESOLVER.name ? undefined : this.#reach(wiring.slots.open(dep), user, false, fail);
        if (typeof callee !== 'function') expectMethod(node, callee, fail);
      } else if (dep.kind === 'scopedCall') this.#scopedCall(dep, user, fail);
      else if (dep.kind === 'param') this.#parameter(dep, fail);
      else if ('id' in dep && dep.kind !== 'all' && (dep.kind !== 'optional' || linker.has(dep.id, this.#revision)))
        this.#reach(wiring.slots.open(dep.id), user, dep.kind === 'lazy', fail);
    }
  }

  #parameter(dep: Described, fail: Fail): void {
    try {
      this.#parts.linker.resolve(dep, this.#revision, () => {});
    } catch (error) {
      fail(asLinkError(error));
    }
  }

  /** Checks an edge that is followed later, and returns its end. */
  #reach(slot: Slot, user: Owner, synchronous: boolean, fail: Fail): Node | undefined {
    let node: Node;
    try {
      node = this.#parts.linker.require(slot, this.#revision);
    } catch (error) {
      // A binding's own problems have been reported already.
      if (!slot.baseAt(this.#revision)) fail(error as BootwrightError);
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
      const slot = lazySlotOf(input, this.#parts.wiring.slots);
      const node = slot ? slot.nodeAt(this.#revision) : input;
      return node?.state === 'linked' ? node : [];
    });
  }
}

function isScoped({ lifetime, kind }: Node): boolean {
  return lifetime === 'scoped' && kind !== 'alias';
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

/**
 * Whether the node's service lacks a method. A constructor may add any method, so for a class only a misspelling of a
 * known one counts.
 */
function lacks({ kind, target }: Node, method: string | symbol): boolean {
  if (kind === 'value') return typeof (Object(target) as Record<PropertyKey, unknown>)[method] !== 'function';
  if (kind !== 'class' || typeof method === 'symbol') return false;
  const prototype = ((target as Class).prototype ?? null) as object | null;
  if (!prototype || method in prototype) return false;
  for (let at: object | null = prototype; at; at = Reflect.getPrototypeOf(at))
    if (Object.getOwnPropertyNames(at).some((name) => isSlipOf(method, name))) return true;
  return false;
}

/** A decorator may add any method, so a decorated service passes. */
function expectMethod(node: Node | undefined, method: string | symbol, fail: Fail): void {
  if (node && !node.decorators?.length && lacks(node, method)) fail(missingMethod(node, method));
}

function missingMethod({ slot, kind, target }: Node, method: string | symbol): BootwrightError {
  return noSuchMethod(slot.id, method, kind === 'class' ? (target as Class).prototype : target);
}
