import type { Overlay } from '../../container/wiring/layers.js';
import { badSetting } from '../../container/wiring/messages.js';
import { verdictOn, type Verdict } from '../../container/wiring/settings.js';
import { leavesOf, lookUp, startsWith, withValue, type Path } from '../../container/wiring/trees.js';
import { isRecord } from '../../errors/arguments.js';
import type { BootwrightError } from '../../errors/error.js';
import { didYouMean } from '../../errors/suggest.js';
import type { Runtime } from '../runtime.js';
import { overlayFor } from './declarations.js';
import type { Claim } from './declarers.js';
import { shapeOf, type Shape } from './shape.js';
import type { TreesByModule } from './stored.js';

/** Asks the schema of one section about the values that it would get after some changes to the stored settings. */
export class Judge {
  readonly overlay: Overlay;
  readonly #claim: Claim;

  constructor(runtime: Runtime, claim: Claim, changes: TreesByModule) {
    this.#claim = claim;
    this.overlay = overlayFor(runtime, claim.declaration, claim.section, changes);
    runtime.secrets.note(claim.section, lookUp(this.overlay.tree, claim.section.steps));
  }

  /** `path` starts at the top of the parameters, as all paths here do. */
  shapeAt(path: Path): Shape | undefined {
    const { schema, steps } = this.#claim.section;
    return shapeOf(schema).at(path.slice(steps.length));
  }

  verdict(tree = this.overlay.tree): Verdict {
    const { path, steps, schema } = this.#claim.section;
    return verdictOn(path, schema, lookUp(tree, steps));
  }

  accepts(path: Path, value: unknown): boolean {
    const { problems } = this.verdict(withValue(this.overlay.tree, path, value));
    return !problems.some((problem) => startsWith(problem.path, path));
  }

  /**
   * The default of an object holds only while none of its members has a value. So the first member to get one must
   * bring the others along. This gives the defaults that a value at the path would end.
   */
  defaultsAround(path: Path): Array<[Path, unknown]> {
    const holders = path.map((_, length) => path.slice(0, length)).slice(this.#claim.section.steps.length);
    const unset = holders.filter((it) => lookUp(this.overlay.tree, it) === undefined);
    const holder = unset.find((it) => this.shapeAt(it)?.names.length && this.shapeAt(it)!.annotation('default'));
    return holder ? leavesOf(this.shapeAt(holder)!.annotation('default'), holder) : [];
  }

  /** The refusal of a value whose key the schema does not know, or that has such a key in it. */
  unknownKey(path: Path, value: unknown): BootwrightError | undefined {
    const { schema, steps } = this.#claim.section;
    const shape = shapeOf(schema);
    if (!shape.isDescribed) return this.#ignores(path) ? this.#unknown(path, []) : undefined;
    const inner = path.slice(steps.length);
    return this.#firstUnknown(shape, steps, inner.length > 0 ? withValue({}, inner, value) : value);
  }

  #firstUnknown(shape: Shape, path: Path, value: unknown): BootwrightError | undefined {
    const isList = Array.isArray(value);
    for (const [name, inner] of isList || isRecord(value) ? Object.entries(value) : []) {
      const [member, at] = [isList ? shape.item : shape.member(name), [...path, name]];
      const error = member ? this.#firstUnknown(member, at, inner) : this.#unknown(at, shape.names);
      if (error) return error;
    }
    return undefined;
  }

  /** Without a JSON Schema, a key counts as unknown if the schema neither passes on a senseless value nor minds it. */
  #ignores(path: Path): boolean {
    const { output, problems } = this.verdict(withValue(this.overlay.tree, path, Symbol('probe')));
    const inner = path.slice(this.#claim.section.steps.length);
    return lookUp(output, inner) === undefined && !problems.some((problem) => startsWith(problem.path, path));
  }

  #unknown(path: Path, known: readonly string[]): BootwrightError {
    const hint = didYouMean(path.at(-1)!, known) || (known.length > 0 ? ` It knows ${known.join(', ')}.` : '');
    return badSetting(path.join('.'), `is not known to module "${this.#claim.declaration.entry.name}".${hint}`);
  }
}
