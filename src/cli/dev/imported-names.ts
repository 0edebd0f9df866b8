// A wrong guess here could only keep old code running, so whatever these patterns do not match counts as "everything".

/** An export that a file takes. */
export interface Taken {
  readonly name: string;
  /** It is `listed` if it stands only in arrays, and `inspected` if the file looks at a member of it. */
  readonly use: 'listed' | 'inspected' | 'other';
}

const NAME = String.raw`[\p{ID_Continue}$]+`;
const STATIC = String.raw`\b(?:import|export)\s*(?<type>type\s+(?!from\b))?(?:(?<first>${NAME})\s*,?\s*)?(?:\{(?<list>[^{}]*)\}\s*)?from\s*`;
const DESTRUCTURED = String.raw`\{(?<members>[\p{ID_Continue}$\s,:]*)\}\s*=\s*(?:require|await\s+import)\(\s*`;

/** What the source of a file takes from a specifier, or `undefined` if that may be anything. */
export function importedNames(source: string, specifier: string): Taken[] | undefined {
  const quoted = inQuotes(specifier);
  const pattern = new RegExp(`(?:${STATIC}|${DESTRUCTURED})${quoted}`, 'gu');
  const statements = [...source.matchAll(pattern)];
  if (statements.length === 0 || statements.length !== source.match(new RegExp(quoted, 'g'))?.length) return undefined;
  const body = withoutComments(source.replaceAll(pattern, ''));
  return statements.flatMap(({ groups }) => {
    const { type, first, list = '', members = '' } = groups!;
    const items = `${list},${members}`.replaceAll(/\/\*[^]*?\*\/|\/\/.*/g, '').split(',');
    const pairs = [...(first ? [`default as ${first}`] : []), ...items.map((item) => item.trim())]
      .filter((item) => item !== '' && !type && !/^type\s+(?!as\b)/.test(item))
      .map((item) => item.split(/\s+as\s+|\s*:\s*/));
    return pairs.map(([name, local = name]) => ({ name: name!, use: useOf(body, local!) }));
  });
}

/** Whether the source may load the specifier when it runs. */
export function mentions(source: string, specifier: string): boolean {
  const running = withoutComments(source).replaceAll(/\b(?:import|export)\s+type\b[^'";]*from\s*(['"]).*?\1/g, '');
  return specifier !== '' && new RegExp(inQuotes(specifier)).test(running);
}

/** A name after a quote or a slash is part of a text, such as the path of a parameter or of a file. */
function useOf(body: string, local: string): Taken['use'] {
  const name = String.raw`(?<![\p{ID_Continue}$'"\x60/-]|[^.]\.)${escaped(local)}(?![\p{ID_Continue}$])`;
  const count = (pattern: string): number => body.match(new RegExp(pattern, 'gu'))?.length ?? 0;
  if (count(String.raw`${name}(\s*\??\.[\p{ID_Start}$_]|\[)|[}\]]\s*=\s*${name}`) > 0) return 'inspected';
  // What follows an item of an array, up to its end, is other items: names, or calls with up to two levels of brackets.
  const listed = count(String.raw`(?<=[[,]\s*(\.{3})?)${name}(?=\s*(,([^()[\]{}]|\(([^()]|\([^()]*\))*\))*)?\])`);
  return listed > 0 && listed === count(`${name}(?!:)`) ? 'listed' : 'other';
}

/** Only those that begin a line, since others may be part of a text. */
function withoutComments(source: string): string {
  return source.replaceAll(/^[ \t]*(\/\/.*|\/\*[^]*?\*\/)/gm, '');
}

function inQuotes(text: string): string {
  return `['"\`]${escaped(text)}['"\`]`;
}

function escaped(text: string): string {
  return text.replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}
