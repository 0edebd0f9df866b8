import { BootwrightError } from 'bootwright';
import type * as Yaml from 'js-yaml';
import { requirePeer } from '../peers/index.js';
import loader from '../peers/parsers.cjs';
import { MAX_DEPTH, refusal, tooDeep } from './refusal.js';
import { ALIAS_ALLOWANCE, explosion, WRITTEN_NULL } from './tree.js';

/** What js-yaml 4 has in place of version 5's tags. */
interface Yaml4 {
  Type: new (tag: string, options: object) => unknown;
  FAILSAFE_SCHEMA: { extend(types: { implicit: unknown[] }): unknown };
  types: { merge: unknown; bool: unknown };
  loadAll(text: string, iterator: null, options: object): unknown[];
}

const TAG = 'tag:yaml.org,2002:';
const NULL = /^(~|null|Null|NULL)$/;
/** The numbers of YAML 1.2. Version 4 would also take `0b11` and `1_000`. */
const INTEGER = /^([-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/;
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/;
const SPECIAL = /^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/;

/** A name with nothing after it gives `null`, and a null that is written out gives {@link WRITTEN_NULL}. */
export function parseYaml(text: string, file: string): unknown {
  const yaml = requirePeer(loader, 'js-yaml', `Reading ${file}`) as typeof Yaml | Yaml4;
  let documents: unknown[];
  try {
    documents = 'mergeTag' in yaml ? load5(yaml, text) : load4(yaml, text, file);
  } catch (error) {
    if (error instanceof BootwrightError) throw error;
    const { reason = 'unreadable', mark } = error as Partial<Yaml.YAMLException>;
    if (reason.includes('maxDepth')) throw tooDeep(file);
    // What follows the first words may be a tag or an alias, and so an unquoted password.
    throw refusal(file, `it is not valid YAML (${/^[a-zA-Z ]*/.exec(reason)![0].trim()})`, mark && mark.line + 1);
  }
  const filled = documents.filter((it) => it !== null && it !== undefined && it !== WRITTEN_NULL);
  if (filled.length > 1) throw refusal(file, 'it holds several YAML documents; keep one');
  return filled[0];
}

function load5(yaml: typeof Yaml, text: string): unknown[] {
  const nullTag = yaml.defineScalarTag(`${TAG}null`, {
    implicit: true,
    identify: () => false,
    implicitFirstChars: ['', '~', 'n', 'N'],
    resolve: (source) => (source === '' ? null : NULL.test(source) ? WRITTEN_NULL : yaml.NOT_RESOLVED),
  });
  return yaml.loadAll(text, { schema: yaml.CORE_SCHEMA.withTags(yaml.mergeTag, nullTag), maxDepth: MAX_DEPTH + 2 });
}

function load4(yaml: Yaml4, text: string, file: string): unknown[] {
  const scalar = (name: string, fits: (source: string) => boolean, construct: (source: string) => unknown): unknown =>
    new yaml.Type(TAG + name, { kind: 'scalar', resolve: (source: string | null) => fits(source ?? ''), construct });
  const isFinite = (form: RegExp, source: string): boolean => form.test(source) && Number.isFinite(Number(source));
  const implicit = [
    scalar(
      'null',
      (it) => it === '' || NULL.test(it),
      (it) => (it ? WRITTEN_NULL : null),
    ),
    yaml.types.bool,
    scalar('int', (it) => isFinite(INTEGER, it), Number),
    scalar(
      'float',
      (it) => isFinite(FLOAT, it) || SPECIAL.test(it),
      (it) => Number(it.replace(/\.inf/i, 'Infinity')),
    ),
    yaml.types.merge,
  ];
  // Its early releases limit neither depth nor merging, so both are counted here.
  let [depth, names] = [0, 0];
  const listener = (event: string, { kind, result }: { kind: string; result: object }): void => {
    depth += event === 'open' ? 1 : -1;
    if (depth > MAX_DEPTH + 3) throw tooDeep(file);
    if (event === 'open' || kind !== 'mapping') return;
    names += Object.keys(result).length;
    if (names > text.length + ALIAS_ALLOWANCE) throw explosion(file);
    if (Object.hasOwn(result, '[object Object]'))
      throw refusal(file, 'it is not valid YAML (a name is itself a mapping)');
  };
  return yaml.loadAll(text, null, {
    schema: yaml.FAILSAFE_SCHEMA.extend({ implicit }),
    listener,
    maxDepth: MAX_DEPTH + 4,
  });
}
