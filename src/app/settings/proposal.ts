import type { SettingSource } from '../../container/wiring/layers.js';
import { badSetting } from '../../container/wiring/messages.js';
import { isJson, leavesOf, lookUp, startsWith, withValue, type Path, type Tree } from '../../container/wiring/trees.js';
import { isRecord } from '../../errors/arguments.js';
import { BootwrightError, together } from '../../errors/error.js';
import type { Code, Entry } from '../modules/catalog.js';
import type { Runtime } from '../runtime.js';
import { Declarers, type Claim } from './declarers.js';
import { Judge } from './judge.js';
import { changesBetween, expectRoom, withChanges, type TreesByModule } from './stored.js';
import { converted, isRounded, textIn } from './text.js';

/** Works out the stored settings after a `configure`, and refuses what the modules' schemas would not take. */
export class Proposal {
  /** What the store has now. */
  readonly before: TreesByModule;
  /** The modules whose settings are given or removed, even if that changes nothing. */
  readonly modules = new Set<string>();
  /** Those of them that are not in the wiring, and now have all the settings that they need. */
  readonly completed: Entry[] = [];
  /** The paths that were given a value. */
  readonly paths: Path[] = [];
  #after: TreesByModule;
  readonly #runtime: Runtime;
  readonly #declarers: Declarers;
  readonly #removed: Path[] = [];
  readonly #problems: BootwrightError[] = [];

  private constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#declarers = new Declarers(runtime);
    this.#after = this.before = new Map(runtime.records.settings);
  }

  /** `upgrades` is code that comes with the change. `isRunning` says whether the modules in the wiring are up. */
  static async make(runtime: Runtime, changes: Tree, upgrades: readonly Code[], isRunning: boolean): Promise<Proposal> {
    const proposal = new Proposal(runtime);
    for (const code of upgrades) await proposal.#declarers.replace(code);
    for (const [path, value] of leavesOf(changes)) {
      if (value === undefined) await proposal.#remove(path);
      else await proposal.#give(path, value).catch((error: BootwrightError) => proposal.#problems.push(error));
    }
    proposal.#validate(isRunning);
    const problems = [...new Map(proposal.#problems.map((error) => [error.message, error])).values()];
    if (problems.length > 0) throw together('INVALID_CONFIG', 'No setting was changed', problems);
    expectRoom(proposal.before, proposal.#after);
    return proposal;
  }

  get after(): TreesByModule {
    return this.#after;
  }

  /** The new tree of each of the `modules`. */
  get trees(): TreesByModule {
    return new Map([...this.modules].map((name) => [name, this.#after.get(name)]));
  }

  get isChange(): boolean {
    return changesBetween(this.before, this.#after).size > 0;
  }

  /** Any stored value can be removed, also one that no module declares any more. */
  async #remove(path: Path): Promise<void> {
    this.#removed.push(path);
    for (const [name, tree] of this.#after) {
      if (lookUp(tree, path) === undefined) continue;
      this.#store(name, withValue(tree, path, undefined));
      const entry = this.#runtime.catalog.get(name);
      if (entry?.state === 'failed') await this.#declarers.ask(entry);
    }
  }

  async #give(path: Path, given: unknown): Promise<void> {
    const key = path.join('.');
    if (path.includes('__proto__')) throw badSetting(key, 'cannot be stored, because of its name.');
    const claims = await this.#declarers.of(path);
    const judges = claims.map((claim) => this.#judge(claim));
    const judge = judges[0]!;
    const text = textIn(given);
    const shape = judge.shapeAt(path);
    const value = text === undefined ? given : converted(text, shape, (it) => judge.accepts(path, it));
    if (text !== undefined && typeof value === 'number' && isRounded(text))
      throw badSetting(key, 'is a whole number that is too large to keep exactly.');
    if (text !== undefined && isRecord(value)) {
      // The text of a record with free keys is all of it. One whose keys the schema names may be given in parts.
      if (shape?.isDescribed && shape.names.length === 0) await this.#remove(path);
      for (const leaf of leavesOf(value, path)) await this.#give(...leaf);
      return;
    }
    if (!isJson(value)) throw badSetting(key, 'cannot be stored, because it is not plain JSON.');
    const fixer = judge.overlay.fixerOf(path);
    if (fixer) throw hidden(path, fixer);
    const refusals = judges.map((it) => it.unknownKey(path, value));
    if (refusals.every(Boolean)) throw refusals[0];

    const owner = claims[refusals.indexOf(undefined)]!.declaration.entry.name;
    for (const [name, tree] of this.#after)
      if (name !== owner && lookUp(tree, path) !== undefined) this.#store(name, withValue(tree, path, undefined));
    for (const [at, it] of [...judge.defaultsAround(path), [path, value] as const])
      this.#store(owner, withValue(this.#after.get(owner), at, structuredClone(it)));
    this.paths.push(path);
  }

  #store(module: string, tree: Tree): void {
    this.modules.add(module);
    this.#after = withChanges(this.#after, new Map([[module, tree]]));
  }

  /**
   * A module that runs must be left with valid settings. One that does not run may be given its settings one by one,
   * so there only the problems count that this change brings.
   */
  #validate(isRunning: boolean): void {
    const { modules, records } = this.#runtime;
    const paths = [...this.paths, ...this.#removed];
    const incomplete = new Set<Entry>();
    for (const claim of this.#declarers.claims) {
      const { entry } = claim.declaration;
      const { steps } = claim.section;
      const isTouched = paths.some((path) => startsWith(path, steps) || startsWith(steps, path));
      if (!isTouched && !this.modules.has(entry.name)) continue;
      const judge = this.#judge(claim);
      const { problems } = judge.verdict();
      if (problems.length > 0) incomplete.add(entry);
      const earlier = (): string[] =>
        new Judge(this.#runtime, claim, records.settings).verdict().problems.map(({ error }) => error.message);
      for (const { path, error } of problems) {
        const counts =
          (isRunning && modules.get(entry) !== undefined) ||
          this.paths.some((given) => startsWith(path, given)) ||
          (lookUp(judge.overlay.tree, path) !== undefined && !earlier().includes(error.message));
        if (counts) this.#problems.push(error);
      }
    }
    const asked = new Set(this.#declarers.claims.map(({ declaration }) => declaration.entry));
    this.completed.push(
      ...[...asked].filter((it) => this.modules.has(it.name) && !modules.get(it) && !incomplete.has(it)),
    );
  }

  #judge(claim: Claim): Judge {
    return new Judge(
      this.#runtime,
      claim,
      new Map([...this.before.keys(), ...this.modules].map((name) => [name, this.#after.get(name)])),
    );
  }
}

/** The refusal of a stored value that would have no effect. */
export function hidden(path: Path, { kind, name }: SettingSource): BootwrightError {
  const source = kind === 'environment' ? `the environment variable ${name}` : 'the app’s "parameters" option';
  return badSetting(path.join('.'), `is fixed by ${source}, which wins over a stored value.`);
}
