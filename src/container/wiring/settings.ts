import { isThenable, abandon } from '../../async/thenables.js';
import { aName, expect, isObject, type Rule } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import type { Described } from '../../keys/descriptors.js';
import { badSetting } from './messages.js';
import type { Path } from './trees.js';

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
  const { output, problems } = verdictOn(path, schema, value);
  if (problems.length === 0) return output;
  const errors = problems.map(({ error }) => error);
  throw new BootwrightError('INVALID_CONFIG', `The settings "${path}" are not valid.`, { errors });
}

export interface Verdict {
  /** Some schemas give an output even beside problems. */
  readonly output: unknown;
  /** Each `path` is that of the bad key, from the top of the parameters. */
  readonly problems: ReadonlyArray<{ readonly path: Path; readonly error: BootwrightError }>;
}

/** What the schema says of the value of its section. */
export function verdictOn(path: string, schema: Schema, value: unknown): Verdict {
  let outcome = validated(path, schema, value);
  if (outcome.issues && value === undefined) {
    // A section that nobody has set is an empty one: its defaults apply, and each key that it lacks is named.
    const ofEmpty = validated(path, schema, {});
    const wantsNoObject = ofEmpty.issues?.every((issue) => !issue.path?.length && /object/i.test(issue.message));
    if (!wantsNoObject) outcome = ofEmpty;
  }
  const rules = outcome.issues ? rulesOf(path, schema, value) : [];
  const problems = (outcome.issues ?? []).map((issue) => ({
    path: [...path.split('.'), ...stepsOf(issue)],
    error: errorFor(issue, path, value, rules),
  }));
  return { output: (outcome as { value?: unknown }).value, problems };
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

function stepsOf({ path = [] }: Issue): string[] {
  return path.map((step) => String(typeof step === 'object' ? step.key : step));
}

function errorFor(issue: Issue, section: string, settings: unknown, rules: string[]): BootwrightError {
  const [{ message }, steps] = [issue, stepsOf(issue)];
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

/** The strings and numbers in a value, at any depth. */
export function valuesIn(value: unknown, seen = new Set<unknown>()): Array<string | number> {
  if (typeof value === 'string' || typeof value === 'number') return value === '' ? [] : [value];
  if (!isObject(value) || seen.has(value)) return [];
  seen.add(value);
  return Object.values(value).flatMap((inner) => valuesIn(inner, seen));
}

/** Some schemas quote what they were given, and a setting may be a password. */
export function without(secrets: readonly string[], message: string): string {
  const forms = secrets.flatMap((it) => [it, it.trim() || it, JSON.stringify(it).slice(1, -1), inUrl(it)]);
  // A long value is replaced as it is, since a pattern may not be of any length.
  const [long, short] = [forms.filter(({ length }) => length > 200), forms.filter(({ length }) => length <= 200)];
  const text = long.reduce((rest, it) => rest.replaceAll(it, '…'), message);
  const patterns = short
    .toSorted((a, b) => b.length - a.length)
    .map((it) => {
      const escaped = it.replaceAll(/\W/g, '\\$&');
      // A short value counts only as a word of its own, since it may be part of any longer one by chance.
      return it.length < 12 ? `(?<![a-z\\d])${escaped}(?![a-z\\d])` : escaped;
    });
  return patterns.length === 0 ? text : text.replaceAll(new RegExp(patterns.join('|'), 'gi'), '…');
}

function inUrl(text: string): string {
  // Half of a surrogate pair cannot be encoded.
  return encodeURIComponent(text.replaceAll(/\p{Surrogate}/gu, '\uFFFD'));
}
