import { reachable } from '../../container/graph/components.js';
import { RegistryFace } from '../../container/registry.js';
import { Site } from '../../container/resolution/site.js';
import {
  isBinding,
  OVERRIDING,
  Owner,
  sourcesOf,
  type Node,
  type Reader,
  type Slot,
} from '../../container/wiring/model.js';
import { wrap, type BootwrightError } from '../../errors/error.js';
import { FOREVER, isEnded } from '../../revisions/span.js';
import { Boot, closeContext, ModuleInstance } from '../lifecycle/instance.js';
import { expectSynchronous } from '../lifecycle/steps.js';
import type { Code, Entry } from '../modules/catalog.js';
import type { Fault } from '../modules/requirements.js';
import type { Runtime } from '../runtime.js';
import { byRank } from './module-graph.js';
import { becauseRequired } from './repeats/reasons.js';

/**
 * The uncommitted wiring of one change, in terms of modules and boots. A draft runs no hook but `register`. So a module
 * that it withdraws is still up, and still serves the committed wiring, until the change takes that module down.
 */
export class Draft {
  /** The revision that the change started from. */
  readonly base: number;
  readonly added: ModuleInstance[] = [];
  readonly removed: ModuleInstance[] = [];
  /** The boots that the draft has withdrawn, and those that it has begun. */
  readonly withdrawn: Boot[] = [];
  readonly begun: Boot[] = [];
  /** The modules that have been withdrawn, wholly or their boot, and are yet to be taken down. */
  readonly #falling = new Set<ModuleInstance>();
  readonly #runtime: Runtime;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.base = runtime.engine.revisions.committed;
    runtime.engine.beginChange();
  }

  /**
   * In one new revision, takes the old modules out and registers the new. The boots of the old modules stay until
   * `Reboots` withdraws them.
   */
  edit(leaving: readonly ModuleInstance[], coming: readonly Code[], Instance = ModuleInstance): Fault[] {
    const { engine, modules, steps } = this.#runtime;
    const faults: Fault[] = [];
    const revision = this.#advance();
    engine.register((conflicts) => {
      for (const instance of leaving) this.#remove(instance);
      for (const code of coming.toSorted((a, b) => byRank(a.entry, b.entry))) {
        const instance = new Instance(code, revision);
        modules.set(instance, true);
        this.added.push(instance);
        const error = steps.register(instance);
        if (error) conflicts.push(error);
        if (conflicts.length > 0)
          for (const it of conflicts.splice(0)) faults.push({ entries: [code.entry], error: it });
      }
    });
    // A key can pass to another module when one is replaced.
    if (leaving.length > 0) modules.forgetNeeds();
    return faults;
  }

  /** Takes modules out with all that their boots registered, in one new revision. */
  withdraw(instances: readonly ModuleInstance[]): void {
    this.#advance();
    this.#runtime.engine.register(() => {
      for (const instance of instances) {
        this.#remove(instance);
        if (instance.boot) this.#withdrawBoot(instance.boot, FOREVER);
      }
    });
  }

  /**
   * A deactivation commits the latest revision before any module reboots. Requests would then build a `perBoot`
   * singleton that no boot has filled. So one that its boot has taken lasts through that revision, like the boot's
   * registrations.
   */
  keepPerBootServices(): void {
    const { graph, revisions } = this.#runtime.engine;
    const { latest } = revisions;
    const isKept = (node: Node): boolean => {
      const bindings =
        node.until === latest && node.built ? [node.slot.baseAt(latest), node.slot.bindingAt(latest)] : [];
      const boots = bindings.flatMap((it) => (it?.owner.module as ModuleInstance | undefined)?.boot ?? []);
      return bindings.some((it) => it?.perBoot) && reachable<Reader>(boots, sourcesOf).has(node);
    };
    const kept = [...graph.retired].filter(isKept);
    for (const node of kept) node.until = latest + 1;
    if (kept.length > 0) this.#advance();
  }

  addOverrides(): Fault[] {
    const runtime = this.#runtime;
    const { engine, options } = runtime;
    const errors: BootwrightError[] = [];
    if (!options.overrides) return [];
    const owner = (runtime.overrides = new Owner({ name: '(overrides)', rank: OVERRIDING }, engine.revisions.latest));
    engine.register((conflicts) => {
      try {
        expectSynchronous(options.overrides!(new RegistryFace(new Site(engine, owner))));
      } catch (error) {
        conflicts.push(wrap('MODULE_FAILED', 'The overrides failed', error));
      }
      errors.push(...conflicts);
    });
    return errors.map((error) => ({ entries: [], error }));
  }

  beginBoot(instance: ModuleInstance): Boot {
    const { engine, modules } = this.#runtime;
    const boot = (instance.boot = new Boot(instance, engine.revisions.latest, modules.requiredBy));
    boot.signal.follow(instance.signal);
    this.begun.push(boot);
    if ('boot' in instance.definition || 'ready' in instance.definition) engine.graph.watch(boot);
    return boot;
  }

  /**
   * Withdraws boots, and the boots of the modules that require theirs. Each comes with the revision since which it is
   * outdated. The withdrawal may outdate further boots, which the caller finds in the graph.
   */
  withdrawBoots(outdated: ReadonlyMap<Boot, number>): void {
    const { engine, modules, repeatLog } = this.#runtime;
    const rebooting = modules.withUsers(
      [...outdated.keys()].map(({ instance }) => modules.get(instance.entry) ?? instance),
      modules.requiredBy,
    );
    const boots = new Set([...outdated.keys(), ...[...rebooting].flatMap(({ boot }) => boot ?? [])]);
    for (const boot of boots) {
      const required = !outdated.has(boot) && modules.requiredBy(boot.instance).find((it) => rebooting.has(it));
      if (required) repeatLog.expect(boot, becauseRequired(required, repeatLog.reasonFor(required.boot)));
    }
    const revision = this.#advance();
    const perBoot = [...boots].flatMap((boot) => (isEnded(boot) ? [] : perBootNodes(boot.instance, revision)));
    engine.register(() => boots.forEach((boot) => this.#withdrawBoot(boot, outdated.get(boot) ?? FOREVER)));
    if (perBoot.length > 0) engine.graph.retire(perBoot, undefined);
  }

  /** The modules to take down now, in boot order. With `only`, those of other entries are left for later. */
  takeFalling(only?: ReadonlySet<Entry>): ModuleInstance[] {
    const falling = this.#runtime.modules.inOrder([...this.#falling].filter(({ entry }) => only?.has(entry) ?? true));
    for (const instance of falling) this.#falling.delete(instance);
    return falling;
  }

  /** The slots that have a node which the draft has retired. */
  get retiredSlots(): Set<Slot> {
    const retired = [...this.#runtime.engine.graph.retired].filter(({ until }) => until > this.base);
    return new Set(retired.map(({ slot }) => slot));
  }

  commit(): void {
    this.#runtime.engine.endChange();
    this.withdrawn.forEach(closeContext);
  }

  /**
   * Disposes what was built for the draft, once nothing uses it, and puts the old wiring, modules and
   * instances back. A boot that was taken down is back in force, but still down.
   */
  async rollBack(failures: BootwrightError[]): Promise<void> {
    const { engine, modules, retirement } = this.#runtime;
    await retirement.drain((revision) => revision > this.base);
    failures.push(...(await engine.disposeDraft()));
    const end = this.#advance();
    engine.rollBack();
    for (const owner of [...this.added, ...this.begun]) owner.until = Math.min(owner.until, end);
    this.begun.forEach(closeContext);
    for (const instance of this.added) modules.set(instance, false);
    for (const instance of this.removed.filter(({ since }) => since <= this.base)) {
      instance.until = FOREVER;
      modules.set(instance, true);
    }
    for (const boot of this.withdrawn.filter(({ since }) => since <= this.base)) {
      boot.until = FOREVER;
      boot.instance.boot = boot;
    }
    if (this.removed.length > 0) modules.forgetNeeds();
  }

  #advance(): number {
    return this.#runtime.engine.revisions.advance();
  }

  #remove(instance: ModuleInstance): void {
    const { engine, modules } = this.#runtime;
    // Its needs decide the order of the way down. They cannot be worked out once it has left the wiring, so this caches
    // them.
    modules.needsOf(instance);
    modules.set(instance, false);
    engine.wiring.end(instance.registrations);
    instance.until = engine.revisions.latest;
    this.removed.push(instance);
    this.#falling.add(instance);
  }

  /** The boot's `shutdown` will see the last revision that still has all that the boot has read. */
  #withdrawBoot(boot: Boot, outdatedSince: number): void {
    const { wiring, revisions } = this.#runtime.engine;
    if (isEnded(boot)) return;
    wiring.end(boot.registrations);
    boot.until = revisions.isNew(boot) ? Math.min(outdatedSince, boot.instance.until, revisions.latest) : this.base + 1;
    this.withdrawn.push(boot);
    this.#falling.add(boot.instance);
  }
}

/** The nodes of the module's keys that last for one boot. Another module's rebind keeps that, and may add it. */
function perBootNodes({ registrations }: ModuleInstance, revision: number): Node[] {
  return registrations
    .filter(isBinding)
    .flatMap(({ perBoot, slot }) => ((perBoot || slot.bindingAt(revision)?.perBoot) && slot.nodeAt(revision)) || []);
}
