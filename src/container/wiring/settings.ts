import { isThenable, abandon } from '../../async/thenables.js';
import { aName, expect, isObject, type Rule } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import type { Described } from '../../keys/descriptors.js';
import { badSetting } from './messages.js';

interface Issue {
  readonly message: string;
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: PropertyKey }> | undefined;
}

type Outcome<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** A [Standard Schema](https://standardschema.dev) that gives a `T`, such as one of zod or valibot. */
export interface Schema<T = unknown> {
  readonly '~standard': {
    readonly types?: { readonly output: T } | undefined;
    validate(value: unknown): Outcome<T> | PromiseLike<Outcome<T>>;
  };
}

const aSchema: Rule = [
  'a Standard Schema',
  (value) => isObject(value) && isObject(value['~standard']) && typeof value['~standard'].validate === 'function',
];

/** The dependency on the parameters under a path, as the schema parses them when the wiring is linked. */
export function settingsAt(path: string, schema: Schema): Described {
  expect('The path of toSettings()', aName, path);
  expect('The schema of toSettings()', aSchema, schema);
  const parse = (value: unknown): unknown => parsed(path, schema, value);
  return { bootwright: 'descriptor', kind: 'param', path, fallback: [undefined], schema, parse };
}

function parsed(path: string, schema: Schema, value: unknown): unknown {
  let outcome = validated(path, schema, value);
  if (outcome.issues && value === undefined) {
    // A section that nobody has set is an empty one: its defaults apply, and each key that it lacks is named.
    const ofEmpty = validated(path, schema, {});
    const wantsNoObject = ofEmpty.issues?.every((issue) => !issue.path?.length && /object/i.test(issue.message));
    if (!wantsNoObject) outcome = ofEmpty;
  }
  if (!outcome.issues) return outcome.value;
  const rules = rulesOf(path, schema, value);
  const errors = outcome.issues.map((issue) => errorFor(issue, path, value, rules));
  throw new BootwrightError('INVALID_CONFIG', `The settings "${path}" are not valid.`, { errors });
}

/**
 * Runs the schema. If a step of it throws, that error is dropped, since it may quote a secret, as `JSON.parse` does.
 */
function validated(path: string, schema: Schema, value: unknown): Outcome<unknown> {
  try {
    const outcome = schema['~standard'].validate(value);
    if (!isThenable(outcome)) return outcome;
    abandon(outcome);
  } catch {
    // zod answers a throw with a rejected promise, so the two cases cannot be told apart.
  }
  const message = `The schema of the settings "${path}" is async, or a step of it threw. It must give its issues at once.`;
  throw new BootwrightError('INVALID_CONFIG', message);
}

/**
 * The messages that the schema gives when every string is scrambled. One that it also gives for the real settings
 * quotes no value.
 */
function rulesOf(path: string, schema: Schema, settings: unknown): string[] {
  try {
    const other = JSON.stringify(settings, (_, it: unknown) =>
      typeof it === 'string' ? it.replaceAll(/./gs, (letter) => (letter === '~' ? '^' : '~')) : it,
    );
    return validated(path, schema, JSON.parse(other)).issues?.map(({ message }) => message) ?? [];
  } catch {
    return [];
  }
}

function errorFor({ message, path = [] }: Issue, section: string, settings: unknown, rules: string[]): BootwrightError {
  const steps = path.map((step) => String(typeof step === 'object' ? step.key : step));
  const value = steps.reduce((at, step) => (isObject(at) ? at[step] : undefined), settings);
  const key = [section, ...steps].join('.');
  const quotable = [...valuesIn(value), ...valuesIn(settings).filter((it) => String(it).length >= 8)];
  // A short number is more likely to be the rule's own than a secret.
  const secrets = quotable
    .filter((it) => (typeof it === 'number' ? String(it).length > 3 : !rules.includes(message)))
    .map(String);
  const verdict = value === undefined ? 'is not set' : 'is not valid';
  return badSetting(key, `${verdict}: ${without(secrets, message)}`);
}

function valuesIn(value: unknown, seen = new Set<unknown>()): Array<string | number> {
  if (typeof value === 'string' || typeof value === 'number') return value === '' ? [] : [value];
  if (!isObject(value) || seen.has(value)) return [];
  seen.add(value);
  return Object.values(value).flatMap((inner) => valuesIn(inner, seen));
}

/** Some schemas quote what they were given, and a setting may be a password. */
function without(secrets: readonly string[], message: string): string {
  const forms = secrets.flatMap((it) => [it, it.trim() || it, JSON.stringify(it).slice(1, -1)]);
  const patterns = forms.toSorted((a, b) => b.length - a.length).map((it) => it.replaceAll(/\W/g, '\\$&'));
  if (patterns.length === 0) return message;
  return message.replaceAll(new RegExp(`(?<![a-z\\d])(${patterns.join('|')})(?![a-z\\d])`, 'gi'), '…');
}
