import { BootwrightError } from 'bootwright';
import { plain } from './fitting.js';
import type { Tree } from './refusal.js';
import type { Source } from './sources.js';
import { isTree } from './tree.js';

interface Issue {
  readonly message?: string;
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: PropertyKey }> | undefined;
}

export interface Outcome {
  readonly value?: unknown;
  readonly issues?: readonly Issue[] | undefined;
}

/** Any Standard Schema, such as one of zod or valibot. */
export interface Schema {
  readonly '~standard': { validate(value: unknown): Outcome | Promise<Outcome> };
}

/** Members of an issue that describe the schema. */
const RULES = ['code', 'type', 'expected', 'format', 'minimum', 'maximum'];
/** A message that shares this many characters in a row with a value is taken to quote it. */
const QUOTE = 4;

/** What a step of the schema throws is left out, since it may quote a value, as `JSON.parse` does. */
export function validated(schema: Schema, value: Tree): Outcome | Promise<Outcome> {
  const refuse = (thrown: unknown): never => {
    const what = (thrown as Partial<Error> | undefined)?.name ?? 'something';
    throw new BootwrightError(
      'INVALID_CONFIG',
      `A step of the configuration's schema threw ${what}. Make it report an issue instead.`,
    );
  };
  try {
    const outcome = schema['~standard'].validate(value);
    return 'then' in outcome ? outcome.then(undefined, refuse) : outcome;
  } catch (thrown) {
    return refuse(thrown);
  }
}

/** The schema's output, or one error with every bad key and its source. */
export function accepted({ value, issues }: Outcome, sources: readonly Source[]): Tree {
  if (!issues && isTree(value)) return value;
  if (!issues) throw new BootwrightError('INVALID_CONFIG', 'The schema of the configuration must give an object.');
  const errors = issues.flatMap((issue) => pathsOf(issue).map((path) => errorFor(issue, path, sources)));
  const lines = errors.map(({ message }) => `\n- ${message}`).join('');
  throw new BootwrightError('INVALID_CONFIG', `The configuration is not valid:${lines}`, { errors });
}

function pathsOf(issue: Issue): string[][] {
  const path = (issue.path ?? []).map((step) => String(typeof step === 'object' ? step.key : step));
  // zod reports unknown keys as one issue of their parent.
  const { keys } = issue as { keys?: unknown };
  return Array.isArray(keys) ? keys.map((key) => [...path, String(key)]) : [path];
}

function errorFor(issue: Issue, path: string[], sources: readonly Source[]): BootwrightError {
  const key = path.join('.');
  const rules = Object.entries(issue).filter(
    ([name, rule]) => RULES.includes(name) && (typeof rule === 'string' || typeof rule === 'number'),
  );
  const detail = rules.length > 0 ? ` (${rules.map(([name, rule]) => `${name}: ${rule}`).join(', ')})` : '';
  const source = sources.findLast((it) => it.holds(path));
  const variable = source?.variableFor(path);
  const said = issue.message && !mayQuote(issue.message, path, sources) ? ` ${issue.message}` : '';
  const verdict = source
    ? `, from ${variable ? `${variable} in ` : ''}${source.origin}, is not valid`
    : ' is not set by any source';
  const message =
    path.length === 0 ? `The settings as a whole are not valid${detail}.` : `"${key}"${verdict}${detail}.`;
  return new BootwrightError('INVALID_CONFIG', message + said, { path: [key] });
}

/** Whether the message has a part of the value that it is about, or all of any other. */
function mayQuote(message: string, path: string[], sources: readonly Source[]): boolean {
  const text = message.toLowerCase();
  const words = new Set(text.split(/[^\p{L}\p{N}]+/u));
  const parts = Array.from({ length: text.length - QUOTE + 1 }, (_, at) => text.slice(at, at + QUOTE));
  const isPartlyIn = (value: string): boolean =>
    value.length >= QUOTE
      ? parts.some((part) => value.includes(part))
      : /^\w+$/.test(value)
        ? words.has(value)
        : text.includes(value);
  return sources.some(
    ({ tree }) =>
      textsIn(tree, path).some(isPartlyIn) ||
      textsIn(tree).some((value) => value.length >= QUOTE && text.includes(value)),
  );
}

/** The values at or under a path, however its names are spelt. */
function textsIn(value: unknown, [name, ...rest]: readonly string[] = []): string[] {
  if (isTree(value) || Array.isArray(value)) {
    const entries = Object.entries(value).filter(([key]) => name === undefined || plain(key) === plain(name));
    return entries.flatMap(([, inner]) => textsIn(inner, rest));
  }
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim().toLowerCase() : '';
  return text === '' ? [] : [text];
}
