import { BootwrightError } from 'bootwright';
import type { Tree } from './refusal.js';
import type { Source } from './sources.js';
import { holds, isTree } from './tree.js';

interface Issue {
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

/** Members of an issue that describe the schema. Its `message` is never shown, since it may quote the value. */
const RULES = ['code', 'type', 'expected', 'format', 'minimum', 'maximum'];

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
  const source = sources.findLast(({ tree }) => holds(tree, path));
  const verdict = source ? `, from ${source.nameFor(path)}, is not valid` : ' is not set by any source';
  const message =
    path.length === 0 ? `The settings as a whole are not valid${detail}.` : `"${key}"${verdict}${detail}.`;
  return new BootwrightError('INVALID_CONFIG', message, { path: [key] });
}
