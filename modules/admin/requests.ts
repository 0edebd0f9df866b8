// Reads what the page has posted. Anyone who is authorized can post anything, so each shape is checked.

import { BootwrightError } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import { SWITCHES, type Change, type Edit } from './protocol.js';

type Fields = Record<string, unknown>;

const MAX_DEPTH = 100;

export async function changeIn(http: HttpContext): Promise<Change> {
  const { kind, module, edits } = await fieldsIn(http);
  if (kind === 'configure') {
    if (Array.isArray(edits) && edits.every(isEdit)) return { kind, edits };
    throw malformed('"edits" must be a list of objects, each with a "path" of names');
  }
  const known = SWITCHES.find((it) => it === kind);
  if (!known) throw malformed(`"kind" must be configure or one of ${SWITCHES.join(', ')}`);
  return { kind: known, module: nameIn(module) };
}

/** It gives `undefined` if the request names no module. */
export async function moduleIn(http: HttpContext): Promise<string | undefined> {
  const { module } = await fieldsIn(http);
  return module === undefined ? undefined : nameIn(module);
}

/** The edits as the argument of `configure`. */
export function treeOf(edits: readonly Edit[], depth = 0): Fields {
  const byName = new Map<string, Edit[]>();
  for (const edit of edits) {
    const name = edit.path[depth]!;
    byName
      .set(name, byName.get(name) ?? [])
      .get(name)!
      .push(edit);
  }
  const valueOf = (group: readonly Edit[]): unknown => {
    const last = group.find(({ path }) => path.length === depth + 1);
    if (last && group.length > 1) throw malformed(`"${last.path.join('.')}" is edited more than once`);
    return last ? last.value : treeOf(group, depth + 1);
  };
  return Object.fromEntries([...byName].map(([name, group]) => [name, valueOf(group)]));
}

async function fieldsIn(http: HttpContext): Promise<Fields> {
  // The parser's own message quotes the text, which may hold a secret.
  const body: unknown = await http.req.json().catch(() => undefined);
  if (typeof body !== 'object' || body === null) throw malformed('its body must be a JSON object');
  return body as Fields;
}

function isEdit(edit: unknown): edit is Edit {
  const { path } = Object(edit) as Fields;
  const hasNames = Array.isArray(path) && path.every((name) => typeof name === 'string');
  return hasNames && path.length > 0 && path.length <= MAX_DEPTH;
}

function nameIn(module: unknown): string {
  if (typeof module !== 'string' || module === '') throw malformed('"module" must be a name');
  return module;
}

function malformed(reason: string): BootwrightError {
  return new BootwrightError('INVALID_ARGUMENT', `The request is malformed: ${reason}.`);
}
