import { MAX_DEPTH, refusal, tooDeep, type Tree } from './refusal.js';

/** How many values aliases may add to a file, beyond one for each of its characters. */
export const ALIAS_ALLOWANCE = 100_000;

/** Stands for a null that a YAML file writes out, until it is told from an empty value. No text file holds a NUL. */
export const WRITTEN_NULL = '\0null';

export function explosion(source: string): Error {
  return refusal(source, 'its aliases expand to far more than the file holds');
}

export function isTree(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** A copy in which nothing is shared and no key is `__proto__`. It refuses what is too deep, too large or rounded. */
export function sanitized(data: unknown, source: string, text: string): Tree {
  if (data === undefined || data === null) return {};
  if (!isTree(data)) throw refusal(source, 'its top level must be names with values, not a list or a single value');
  measure(data, source, text.length + ALIAS_ALLOWANCE);
  // A float as large as 5e22 is what it says, but a whole number of that size has lost digits.
  const wholes = text
    .match(/(?<![\w.])(\d{16,}|0x[\da-f]{14,}|0o[0-7]{18,})(?![\w.])/gi)
    ?.map((it) => [Number(it), it] as const);
  return copy(data, source, [], new Map(wholes)) as Tree;
}

/** Counts a shared value each time it is used, but visits it once, so an explosion costs nothing to find. */
function measure(root: Tree, source: string, limit: number): void {
  const known = new Map<object, { size: number; height: number }>();
  const visit = (value: object, depth: number): { size: number; height: number } => {
    let measured = known.get(value);
    if (depth + (measured?.height ?? 0) > MAX_DEPTH) throw tooDeep(source);
    if (measured) return measured;
    measured = { size: 1, height: 0 };
    for (const child of Object.values(value) as unknown[]) {
      const inner = isTree(child) || Array.isArray(child) ? visit(child, depth + 1) : { size: 1, height: -1 };
      measured.size += inner.size;
      measured.height = Math.max(measured.height, inner.height + 1);
    }
    if (measured.size > limit) throw explosion(source);
    known.set(value, measured);
    return measured;
  };
  visit(root, 1);
}

function copy(value: unknown, source: string, path: readonly string[], wholes: ReadonlyMap<number, string>): unknown {
  if (value === WRITTEN_NULL) return null;
  if (typeof value === 'number' && !Number.isSafeInteger(value) && wholes.has(Math.abs(value))) {
    throw refusal(source, `the number at "${path.join('.')}" is too large to keep exactly; put it in quotes`);
  }
  if (Array.isArray(value)) return value.map((item, index) => copy(item, source, [...path, String(index)], wholes));
  if (!isTree(value)) return value;
  const entries = Object.entries(value).filter(([name]) => name !== '__proto__');
  // YAML reads a name as a number too, and gives it back as text.
  if (
    wholes.size > 0 &&
    entries.some(
      ([name]) =>
        name === String(Number(name)) &&
        !Number.isSafeInteger(Number(name)) &&
        (wholes.get(Number(name)) ?? name) !== name,
    )
  )
    throw refusal(source, `a name under "${path.join('.')}" is a number too large to keep exactly; put it in quotes`);
  return Object.fromEntries(
    entries.map(([name, item]) => [name === WRITTEN_NULL ? 'null' : name, copy(item, source, [...path, name], wholes)]),
  );
}

/** A new tree. Trees merge; lists and all else replace. */
export function merged(below: Tree, above: Tree): Tree {
  const result = { ...below };
  for (const [name, value] of Object.entries(above)) {
    const present = Object.hasOwn(below, name) ? below[name] : undefined;
    result[name] = isTree(present) && isTree(value) ? merged(present, value) : value;
  }
  return result;
}

/** Follows own members only. */
export function valueAt(tree: unknown, path: readonly string[]): unknown {
  return path.reduce(
    (at, name) => (typeof at === 'object' && at !== null && Object.hasOwn(at, name) ? (at as Tree)[name] : undefined),
    tree,
  );
}
