import { BootwrightError } from '../../errors/error.js';
import { lifecycle } from '../lifecycle/actions.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import type { Code, Entry, Failure } from '../modules/catalog.js';
import { unmetRequirements, type Fault, type Outlook } from '../modules/requirements.js';
import type { Runtime } from '../runtime.js';
import { Draft } from './draft.js';
import { checkFailure, needsOfBoots, wiringFaults } from './faults.js';
import { namesOf, subjectOf, type Goal } from './goal.js';
import { loadComing } from './loading.js';
import { byRank } from './module-graph.js';
import { Reboots } from './reboots.js';
import { MissingNeeds } from './repeats/missing-needs.js';
import { keysChangedSince, putSettings } from './settings.js';

/**
 * Works out what a goal means, writes that into a draft, and checks it. It builds nothing, and runs no hook
 * but `register`. Afterwards the plan must be applied or discarded.
 */
export class Plan implements Outlook {
  readonly goal: Goal;
  readonly draft: Draft;
  readonly reboots: Reboots;
  /** The change is refused if there is one. */
  readonly problems: BootwrightError[] = [];
  /** The modules that may fail alone, and did not pass the check. */
  readonly skipped = new Map<Entry, Failure & { readonly errors: readonly BootwrightError[] }>();
  readonly unloadable: Fault[] = [];
  /** The modules that are switched off. */
  leaving: readonly ModuleInstance[] = [];
  /** The revision that differs from the committed one only in lacking the modules that are switched off. */
  withoutLeaving = 0;
  /** The modules that make way for others. They serve until the commit, and come back if the change fails. */
  replaced: readonly ModuleInstance[] = [];
  /** The parameters that a change of settings gives other values. */
  changedKeys: readonly string[] = [];
  readonly #runtime: Runtime;
  /** What is to be registered next. */
  readonly #coming = new Map<Entry, Code>();
  readonly #missingNeeds: MissingNeeds;

  constructor(runtime: Runtime, goal: Goal) {
    this.#runtime = runtime;
    this.#missingNeeds = new MissingNeeds(runtime);
    this.goal = goal;
    this.draft = new Draft(runtime);
    this.reboots = new Reboots(runtime, this.draft);
  }

  /** `registered` is called between the last `register` and the check. */
  static async make(runtime: Runtime, goal: Goal, registered?: () => void): Promise<Plan> {
    const plan = new Plan(runtime, goal);
    try {
      await (goal.off ? plan.#planRemoval(goal.off) : plan.#planArrival(registered));
    } catch (error) {
      await plan.discard([]);
      throw error;
    }
    if (plan.problems.length === 0) plan.reboots.plan();
    return plan;
  }

  get isStart(): boolean {
    return this.goal.recording === 'start';
  }

  get switchedOff(): readonly ModuleInstance[] {
    return [...this.leaving, ...this.replaced.filter(({ entry }) => this.goal.instead?.includes(entry))];
  }

  codeOf(entry: Entry): Code | undefined {
    return (
      this.#coming.get(entry) ?? (this.goal.instead?.includes(entry) ? undefined : this.#runtime.modules.get(entry))
    );
  }

  errorOf(entry: Entry): BootwrightError | undefined {
    return (this.skipped.get(entry) ?? entry.failure)?.error;
  }

  /** Whether the change goes on without the module if that fails. */
  mayFail(entry: Entry): boolean {
    return this.isStart ? entry.isPlugin : this.goal.off !== undefined || this.#missingNeeds.isTriedAgain(entry);
  }

  /** Registers and checks the failed modules whose needs a boot has met by now, and gives them. */
  async registerCured(): Promise<ModuleInstance[]> {
    if (!this.#missingNeeds.mayHaveCured) return [];
    const { added } = this.draft;
    const [base, count] = [this.#runtime.engine.revisions.latest, added.length];
    await this.#addCured();
    const cured = added.slice(count);
    const entries = cured.map(({ entry }) => entry);
    this.#runtime.publisher.publish(lifecycle.registered, {}, (owner) => cured.some((it) => it === owner));
    this.#skip((await this.#check(base)).map(({ error }) => ({ entries, error })));
    return cured;
  }

  /** Leaves the app as it was, and runs the clean-ups that the new modules' `register` has deferred. */
  async discard(failures: BootwrightError[]): Promise<void> {
    await this.draft.rollBack(failures);
    for (const instance of this.draft.added.toReversed()) await this.#runtime.steps.close(instance, failures);
  }

  #planRemoval(off: readonly Entry[]): void {
    const { modules, engine } = this.#runtime;
    const asked = off.flatMap((entry) => modules.get(entry) ?? []);
    const leaving = [...modules.withDependants(asked)];
    if (leaving.length > asked.length && !this.goal.cascade) {
      const dependants = namesOf(leaving.slice(asked.length));
      const message = `${subjectOf(this.goal)} is refused, because it is needed by ${dependants}. Switch those off first, or use cascade.`;
      return void this.problems.push(new BootwrightError('MODULE_NEEDED', message, { module: off[0]!.name }));
    }
    this.leaving = modules.inOrder(leaving);
    this.draft.withdraw(leaving);
    this.withoutLeaving = engine.revisions.latest;
    this.draft.keepPerBootServices();
    this.#refuse(wiringFaults(this.#runtime, this.draft.base));
  }

  async #planArrival(registered: (() => void) | undefined): Promise<void> {
    const { modules } = this.#runtime;
    const { draft, isStart } = this;
    for (const code of await loadComing(this.#runtime, this.goal, this.unloadable)) this.#coming.set(code.entry, code);
    const going = [...(this.goal.replacements?.map(({ entry }) => entry) ?? []), ...(this.goal.instead ?? [])];
    const replaced = (this.replaced = modules.inOrder(going.flatMap((entry) => modules.get(entry) ?? [])));
    const requirers = [...modules.withUsers(replaced, modules.requiredBy)].slice(replaced.length);
    const unmet = [...this.#skip(this.unloadable), ...(await this.#checkRequirements(requirers))];
    // A start lists all its problems at once. A switch stops here, before any code of the new modules has run.
    if (unmet.length > 0 && !isStart) return this.#refuse(unmet);

    const refused = [...this.#register(replaced), ...(isStart ? draft.addOverrides() : [])];
    putSettings(this.#runtime, this.goal, draft.added);
    if (this.goal.settings || this.goal.rereads) this.changedKeys = keysChangedSince(this.#runtime, draft.base);
    if (!isStart) await this.#addCured();
    registered?.();
    this.#refuse([...refused, ...(await this.#check(isStart ? undefined : draft.base))]);
    if (!isStart) this.#refuse(draft.added.flatMap((it) => (it.entry.isPlugin ? [] : needsOfBoots(this.#runtime, it))));
  }

  async #checkRequirements(others: readonly Code[]): Promise<Fault[]> {
    for (;;) {
      const { size } = this.skipped;
      const faults = this.#skip(
        await unmetRequirements(this.#runtime.catalog, [...this.#coming.values(), ...others], this),
      );
      if (this.skipped.size === size) return faults;
    }
  }

  #register(replaced: readonly ModuleInstance[]): Fault[] {
    const coming = [...this.#coming.values()];
    this.#coming.clear();
    return this.#skip(this.draft.edit(replaced, coming));
  }

  async #addCured(): Promise<void> {
    for (;;) {
      for (const code of await this.#missingNeeds.takeCured(this)) {
        this.skipped.delete(code.entry);
        this.#coming.set(code.entry, code);
      }
      if (this.#coming.size === 0) return;
      this.#register([]);
    }
  }

  /** Checks until no more modules are skipped, since each may leave others without what they need. */
  async #check(base: number | undefined): Promise<Fault[]> {
    const { modules } = this.#runtime;
    for (;;) {
      const { size } = this.skipped;
      const unmet = await this.#checkRequirements(this.draft.added.filter((it) => modules.has(it)));
      const faults = [...unmet, ...this.#skip(wiringFaults(this.#runtime, base))];
      if (this.skipped.size === size) return faults;
    }
  }

  /**
   * Mends each fault by leaving one of its modules out: the last listed one that is new and may fail. Returns the
   * faults that have no such module.
   */
  #skip(faults: readonly Fault[]): Fault[] {
    const { modules, engine } = this.#runtime;
    const maySkip = (entry: Entry): boolean => {
      const instance = modules.get(entry);
      return this.mayFail(entry) && (!instance || (engine.revisions.isNew(instance) && instance.awaitsCheck));
    };
    const errorsOf = new Map<Entry, BootwrightError[]>();
    const rest = faults.filter(({ entries, error }) => {
      const entry = entries.filter(maySkip).toSorted(byRank).at(-1);
      return !entry || !errorsOf.set(entry, [...(errorsOf.get(entry) ?? []), error]);
    });
    for (const [entry, errors] of errorsOf) {
      this.skipped.set(entry, { ...checkFailure(this.#runtime, errors), errors });
      this.#coming.delete(entry);
    }
    const registered = [...errorsOf.keys()].flatMap((entry) => modules.get(entry) ?? []);
    if (registered.length > 0) this.draft.withdraw(registered);
    return rest;
  }

  #refuse(faults: readonly Fault[]): void {
    for (const { error } of faults) this.problems.push(error);
  }
}
