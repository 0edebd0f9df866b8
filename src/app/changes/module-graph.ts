import { edgesOf, nodeOf } from '../../container/describe.js';
import { components, reachable } from '../../container/graph/components.js';
import type { Engine } from '../../container/resolution/engine.js';
import { needsMatch } from '../../container/wiring/conflicts.js';
import { isBinding, type Binding, type Owner, type Slot } from '../../container/wiring/model.js';
import { ModuleInstance } from '../lifecycle/instance.js';
import type { Catalog, Entry } from '../modules/catalog.js';
import { requirementsOf } from '../modules/module.js';

type Edges = (instance: ModuleInstance) => readonly ModuleInstance[];

const NONE: readonly never[] = [];

/** The modules of the latest revision, and what they need of one another. They stay after a stop, for `graph`. */
export class ModuleGraph {
  readonly #instances = new Map<Entry, ModuleInstance>();
  /**
   * A cache of what each module needs by its `register`. It holds entries, so it stays true when a needed module is
   * replaced.
   */
  readonly #needs = new Map<Entry, { since: number; count: number; entries: readonly Entry[] }>();
  #all: readonly ModuleInstance[] | undefined;
  #order: readonly ModuleInstance[] | undefined;
  readonly #engine: Engine;
  readonly #catalog: Catalog;

  constructor(engine: Engine, catalog: Catalog) {
    this.#engine = engine;
    this.#catalog = catalog;
  }

  get all(): readonly ModuleInstance[] {
    return (this.#all ??= [...this.#instances.values()]);
  }

  get size(): number {
    return this.#instances.size;
  }

  get(entry: Entry | undefined): ModuleInstance | undefined {
    return entry && this.#instances.get(entry);
  }

  has(instance: ModuleInstance): boolean {
    return this.get(instance.entry) === instance;
  }

  set(instance: ModuleInstance, present: boolean): void {
    if (present) this.#instances.set(instance.entry, instance);
    else if (this.has(instance)) this.#instances.delete(instance.entry);
    this.#all = this.#order = undefined;
  }

  /** Must be called when a key may have passed from one module to another. */
  forgetNeeds(): void {
    for (const instance of this.#instances.values()) this.#needs.delete(instance.entry);
    this.#order = undefined;
  }

  /** The modules that one `requires`. */
  readonly requiredBy: Edges = (instance) => this.#present(this.#required(instance));

  /** What a module requires, and the owners of the keys that it depends on, rebinds, decorates or wires. */
  readonly needsOf: Edges = (instance) => this.#present(this.#neededEntries(instance));

  /**
   * Like `needsOf`, with the needs of what the module's boot has registered. Those come too late to order boots, but
   * keep a module on.
   */
  readonly allNeedsOf: Edges = (instance) => {
    const { boot } = instance;
    const needs = this.needsOf(instance);
    return boot?.registrations.length
      ? [...new Set([...needs, ...this.#present(this.#providers(boot, []).entries)])]
      : needs;
  };

  /**
   * List order, with each module moved behind what it needs. Among modules that need each other, `requires` decides.
   */
  get bootOrder(): readonly ModuleInstance[] {
    return (this.#order ??= this.#sorted(this.#instances));
  }

  /** Some modules in boot order. They may have left the graph. */
  inOrder(instances: Iterable<ModuleInstance>): ModuleInstance[] {
    const chosen = new Set(instances);
    if (chosen.size < 2) return [...chosen];
    const gone = [...chosen].filter((it) => !this.has(it)).map((it) => [it.entry, it] as const);
    const order = gone.length > 0 ? this.#sorted(new Map([...this.#instances, ...gone])) : this.bootOrder;
    if (chosen.size === order.length && gone.length === 0) return [...order];
    // Both the old and the new code of one module may be among them.
    const places = new Map(order.map(({ entry }, place) => [entry, place]));
    return [...chosen].toSorted((a, b) => places.get(a.entry)! - places.get(b.entry)!);
  }

  /** The modules, and all that need one of them, whether through `register` or through a boot. */
  withDependants(instances: readonly ModuleInstance[]): Set<ModuleInstance> {
    // Most modules that are switched off have no dependants. The cached needs show that without a list for each module.
    const isGoing = (entry: Entry): boolean => instances.some((it) => it.entry === entry);
    const mayNeed = (it: ModuleInstance): boolean =>
      !!it.boot?.registrations.length || this.#neededEntries(it).some(isGoing);
    return instances.length > 1 || this.all.some(mayNeed)
      ? this.withUsers(instances, this.allNeedsOf)
      : new Set(instances);
  }

  /** The modules, and all that reach one of them along `edges`. */
  withUsers(instances: readonly ModuleInstance[], edges: Edges): Set<ModuleInstance> {
    const users = new Map<Entry, ModuleInstance[]>();
    for (const user of instances.length > 0 ? this.all : NONE)
      for (const { entry } of edges(user)) if (!users.get(entry)?.push(user)) users.set(entry, [user]);
    return reachable(instances, ({ entry }) => users.get(entry) ?? NONE);
  }

  /**
   * Calls `need` with the bound slots that an owner's registrations cannot do without. It may leave out the owner's
   * own. Returns false if a needed key is not bound, as with an autowired class.
   */
  eachNeededSlot(owner: Owner, need: (slot: Slot) => void): boolean {
    const { latest } = this.#engine.revisions;
    let autowired: Set<Binding> | undefined;
    let areOwned = true;
    const visit = (slot: Slot | undefined): void => {
      if (slot?.baseAt(latest)) return need(slot);
      areOwned = false;
      // An autowired class has no owner, so its consumer takes on its needs.
      const binding = slot?.nodeAt(latest)?.binding;
      if (binding) (autowired ??= new Set()).add(binding);
    };
    for (const registration of owner.registrations) {
      if (isBinding(registration)) this.#eachDependency(registration, visit);
      if (registration.type === 'on' && registration.method) visit(registration.target as Slot);
      else if ('slot' in registration && needsMatch(registration)) visit(registration.slot);
    }
    autowired?.forEach((binding) => this.#eachDependency(binding, visit));
    return areOwned;
  }

  #eachDependency(binding: Binding, visit: (slot: Slot | undefined) => void): void {
    const node = nodeOf(binding, this.#engine.revisions.latest);
    const isOwn = ({ type, owner }: Binding): boolean =>
      type === 'bind' && owner === binding.owner && owner.name !== undefined;
    // Most bindings are linked to nothing but keys. Looking those up again takes an eighth of a large app's start.
    if (node?.state === 'linked' && !node.reads && !node.uses) {
      for (const input of node.inputs) if (input.binding && !isOwn(input.binding)) visit(input.slot);
      return;
    }
    for (const { id, kind } of edgesOf(binding))
      if (kind === 'direct' || kind === 'lazy' || kind === 'lazyAsync') visit(this.#engine.wiring.slots.peek(id));
  }

  #neededEntries(instance: ModuleInstance): readonly Entry[] {
    const known = this.#needs.get(instance.entry);
    const count = instance.registrations.length;
    if (known && ((known.since === instance.since && known.count === count) || !this.has(instance)))
      return known.entries;
    const { entries, isFinal } = this.#providers(instance, [...this.#required(instance)]);
    this.#needs.set(instance.entry, { since: instance.since, count: isFinal ? count : -1, entries });
    return entries;
  }

  /**
   * Adds the modules that bind what the owner needs. The answer is not final while a key is unbound, since a later
   * module may bind it.
   */
  #providers(owner: Owner, entries: Entry[]): { entries: Entry[]; isFinal: boolean } {
    const { latest } = this.#engine.revisions;
    const isFinal = this.eachNeededSlot(owner, (slot) => {
      const provider = slot.baseAt(latest)!.owner.module;
      if (provider !== owner.module && provider instanceof ModuleInstance) entries.push(provider.entry);
    });
    return { entries: entries.length < 2 ? entries : [...new Set(entries)].toSorted(byRank), isFinal };
  }

  #required({ definition }: ModuleInstance): readonly Entry[] {
    return definition.requires ? requirementsOf(definition).flatMap(([name]) => this.#catalog.get(name) ?? []) : NONE;
  }

  #present(entries: readonly Entry[], among = this.#instances): readonly ModuleInstance[] {
    const present: ModuleInstance[] = [];
    for (const entry of entries) if (among.has(entry)) present.push(among.get(entry)!);
    return present;
  }

  #sorted(among: Map<Entry, ModuleInstance>): ModuleInstance[] {
    const listed = [...among.values()].toSorted(byRank);
    // Most apps list their modules behind what they need, which is quicker to confirm than to work out.
    if (listed.every((it) => this.#neededEntries(it).every(({ rank }) => rank < it.rank))) return listed;
    const order: ModuleInstance[] = [];
    for (const group of components(listed, (it) => this.#present(this.#neededEntries(it), among))) {
      const required: Edges = (it) => this.#present(this.#required(it), among).filter((other) => group.includes(other));
      for (const member of group.length === 1 ? group : components(group.toSorted(byRank), required).flat())
        order.push(member);
    }
    return order;
  }
}

export function byRank(a: { rank: number }, b: { rank: number }): number {
  return a.rank - b.rank;
}
