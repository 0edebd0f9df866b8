// Which control a setting gets, and which edits the text in that control stands for.

import type { Setting } from 'bootwright';
import type { Edit, SectionView } from '../../modules/admin/protocol.js';

export type Control = 'text' | 'number' | 'checkbox' | 'select' | 'json';

export interface Field extends Setting {
  /** The path with dots, as problems name it. */
  readonly key: string;
  readonly control: Control;
  /** What the control holds until it is edited. For a checkbox and a select, that is the value as JSON. */
  readonly text: string;
}

export function fieldsOf(section: SectionView): Field[] {
  return (section.isDescribed ? section.settings : asOneValue(section)).map((setting) => {
    const control = controlOf(setting);
    const choices = setting.choices ?? (control === 'select' ? [true, false] : []);
    return { ...setting, choices, key: setting.path.join('.'), control, text: textOf(setting.value, control) };
  });
}

/** It throws a `SyntaxError` if the text should be JSON and is not. */
export function editsOf(field: Field, text: string): Edit[] {
  const { path, control, source } = field;
  if (control === 'text') {
    // Emptying a text removes the stored value, unless another value would then show through.
    const isRemoval = text === '' && source?.kind === 'stored' && field.default === undefined;
    return [isRemoval ? { path } : { path, value: text }];
  }
  if (text.trim() === '') return [{ path }];
  // Text that is no number is sent as it is, so that the schema says what it wants.
  if (control === 'number') return [{ path, value: Number.isFinite(Number(text)) ? Number(text) : text }];
  // A default stands only while nothing is given, so the parts of it that should stay must be stored too.
  return differences(path, source?.kind === 'default' ? undefined : field.value, JSON.parse(text));
}

/** The names and types of such a section are unknown, so its values are edited together. */
function asOneValue({ path, settings }: SectionView): Setting[] {
  const top = path.split('.');
  const fixed = settings.filter(({ isFixed }) => isFixed);
  const free = settings.filter(({ isFixed, value }) => !isFixed && value !== undefined);
  const value = free.reduce<unknown>((tree, it) => withLeaf(tree, it.path.slice(top.length), it.value), {});
  const source = free.find((it) => it.source?.kind === 'stored')?.source;
  const flags = { isFixed: false, isSecret: false, isRequired: false };
  return [{ path: top, value, types: [], ...flags, ...(source && { source }) }, ...fixed];
}

function controlOf({ types, choices, value, isSecret, default: fallback }: Setting): Control {
  if (choices && !isSecret) return 'select';
  const kinds = new Set(types.filter((it) => it !== 'null').map((it) => (it === 'integer' ? 'number' : it)));
  const [kind] = kinds.size === 1 ? kinds : [];
  if (kind === 'string') return 'text';
  if (kind === 'number') return 'number';
  // A checkbox cannot show that there is no value.
  if (kind === 'boolean') return typeof value === 'boolean' && fallback !== undefined ? 'checkbox' : 'select';
  return 'json';
}

function textOf(value: unknown, control: Control): string {
  if (value === undefined) return '';
  if (control === 'json') return JSON.stringify(value, undefined, 2);
  if (control === 'select' || control === 'checkbox') return JSON.stringify(value);
  return typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value);
}

/** Only what differs is stored, so the other values still follow the config files. */
function differences(path: readonly string[], before: unknown, after: unknown): Edit[] {
  if (!isRecord(before) || !isRecord(after))
    return JSON.stringify(before) === JSON.stringify(after) ? [] : [{ path, value: after }];
  const [old, now] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const names = new Set([...old.keys(), ...now.keys()]);
  return [...names].flatMap((name) => differences([...path, name], old.get(name), now.get(name)));
}

function withLeaf(tree: unknown, [name, ...rest]: readonly string[], leaf: unknown): unknown {
  if (name === undefined) return leaf;
  const members = new Map(Object.entries(isRecord(tree) ? tree : {}));
  return Object.fromEntries(members.set(name, withLeaf(members.get(name), rest, leaf)));
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
