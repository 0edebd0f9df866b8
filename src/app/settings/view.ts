// Settings as a command or a form shows them.

import type { SettingSource } from '../../container/wiring/layers.js';
import { isJson, leavesOf, lookUp, startsWith, withValue, type Path } from '../../container/wiring/trees.js';
import { isRecord } from '../../errors/arguments.js';
import type { BootwrightError } from '../../errors/error.js';
import type { Entry } from '../modules/catalog.js';
import type { Runtime } from '../runtime.js';
import { declare } from './declarations.js';
import { Judge } from './judge.js';
import type { DeclaredSection } from './sections.js';
import { shapeOf, type Shape } from './shape.js';

export interface ModuleSettings {
  module: string;
  /** One for each `toSettings` of the module. */
  sections: SettingsSection[];
  /** The keys that are stored for the module, and that its present version does not know. */
  unused: string[];
  /** Why the module could not be asked. Then it has no sections. */
  error?: BootwrightError;
}

export interface SettingsSection {
  path: string;
  /** Whether the schema gives a JSON Schema. If not, `settings` has only the keys with a value, and no annotations. */
  isDescribed: boolean;
  settings: Setting[];
  /** What the schema says against the present values. The `path` of each holds the key. */
  problems: BootwrightError[];
}

export interface Setting {
  /** From the top of the parameters, such as `['digest', 'hour']`. */
  path: string[];
  /** As it was given, before the schema parses it. It is missing for a secret, and for a value that is not JSON. */
  value?: unknown;
  /** It is missing if the setting has no value. */
  source?: SettingSource;
  /** Whether the environment or the `parameters` option gives it, so that it cannot be stored. */
  isFixed: boolean;
  isSecret: boolean;
  isRequired: boolean;
  /** The JSON types that the schema takes. It is empty if the schema does not say. */
  types: string[];
  /** The only values that the schema takes, if it lists them. */
  choices?: unknown[];
  /** The schema's default. It is missing for a secret. */
  default?: unknown;
  title?: string;
  description?: string;
}

interface Field {
  readonly path: Path;
  readonly shape: Shape;
  readonly isRequired: boolean;
}

export async function settingsOf(runtime: Runtime, entry: Entry): Promise<ModuleSettings> {
  const { name: module } = entry;
  try {
    const declaration = await declare(runtime, entry);
    const stored = runtime.records.settings.get(module);
    // A module that runs is shown with what it runs on, and any other with what it would get.
    const changes = new Map(declaration.layers ? [[module, stored]] : []);
    const judges = new Map(
      declaration.sections.map((section) => [section, new Judge(runtime, { declaration, section }, changes)]),
    );
    const isUsed = ([path, value]: [Path, unknown]): boolean =>
      [...judges].some(([{ steps }, judge]) => startsWith(path, steps) && !judge.unknownKey(path, value));
    const unused = leavesOf(stored ?? {}).flatMap((leaf) => (isUsed(leaf) ? [] : leaf[0].join('.')));
    const sections = [...judges].map(([section, judge]) => sectionOf(section, judge, unused));
    return { module, sections, unused };
  } catch (error) {
    return { module, sections: [], unused: [], error: runtime.secrets.hide(error as BootwrightError) };
  }
}

function sectionOf({ path, steps, schema }: DeclaredSection, judge: Judge, unused: readonly string[]): SettingsSection {
  const { output, problems } = judge.verdict();
  const shape = shapeOf(schema);
  const { isDescribed } = shape;
  const valued = [lookUp(judge.overlay.tree, steps), output].flatMap((it) => leavesOf(it ?? {}, steps));
  const paths = new Map(valued.map(([at]) => [at.join('.'), at]));
  // An earlier version may have marked an unused key as secret, so its value is not shown.
  for (const key of unused) paths.delete(key);
  const fields = isDescribed
    ? fieldsOf({ path: steps, shape, isRequired: true }, [])
    : [...paths.values()].map((at) => ({ path: at, shape, isRequired: false }));
  const defaultOf = (field: Field): unknown => {
    if (!isDescribed) return lookUp(output, field.path.slice(steps.length));
    const around = judge.defaultsAround(field.path).reduce((tree, leaf) => withValue(tree, ...leaf), {});
    return lookUp(around, field.path) ?? field.shape.annotation('default');
  };
  const settings = fields.map((field) => settingOf(field, judge, defaultOf(field), isDescribed));
  return { path, isDescribed, settings, problems: problems.map(({ error }) => error) };
}

/** An object whose keys the schema names gives a field for each key. Anything else is one field. */
function fieldsOf(field: Field, outer: readonly Shape[]): Field[] {
  const { path, shape } = field;
  const isObject = shape.types.every((type) => type === 'object' || type === 'null');
  if (!isObject || shape.names.length === 0 || outer.some((it) => shape.isPartOf(it))) return [field];
  return shape.names.flatMap((name) => {
    const isRequired = field.isRequired && shape.requires(name);
    return fieldsOf({ path: [...path, name], shape: shape.member(name)!, isRequired }, [...outer, shape]);
  });
}

function settingOf(
  { path, shape, isRequired }: Field,
  { overlay }: Judge,
  fallback: unknown,
  isDescribed: boolean,
): Setting {
  const given = lookUp(overlay.tree, path);
  const value = given === undefined ? fallback : given;
  const isSecret = shape.holdsSecret;
  const shown = (it: unknown): unknown => (!isSecret && isJson(it) ? structuredClone(it) : undefined);
  const text = (name: 'title' | 'description'): unknown => {
    const annotation = shape.annotation(name);
    return typeof annotation === 'string' ? annotation : undefined;
  };
  const optional = {
    value: shown(value),
    source: given === undefined ? (value === undefined ? undefined : { kind: 'default' }) : overlay.sourceOf(path),
    choices: shown(shape.choices),
    default: isDescribed ? shown(fallback) : undefined,
    title: text('title'),
    description: text('description'),
  };
  return {
    path: [...path],
    // The environment may give only some keys of a record.
    isFixed: !isRecord(given) && overlay.fixerOf(path) !== undefined,
    isSecret,
    isRequired,
    types: shape.types,
    ...Object.fromEntries(Object.entries(optional).filter(([, it]) => it !== undefined)),
  };
}
