// A wrong guess here could only keep old code running, so whatever these patterns do not match counts as "everything".

/** An export that a file takes. It `isOpaque` if the file never looks at a member of it. */
export interface Taken {
  readonly name: string;
  readonly isOpaque: boolean;
}

const NAME = String.raw`[\p{ID_Continue}$]+`;
const STATIC = String.raw`\b(?:import|export)\s*(?<type>type\s+(?!from\b))?(?:(?<first>${NAME})\s*,?\s*)?(?:\{(?<list>[^{}]*)\}\s*)?from\s*`;
const DESTRUCTURED = String.raw`\{(?<members>[\p{ID_Continue}$\s,:]*)\}\s*=\s*(?:require|await\s+import)\(\s*`;

/** What the source of a file takes from a specifier, or `undefined` if that may be anything. */
export function importedNames(source: string, specifier: string): Taken[] | undefined {
  const quoted = `['"\`]${escaped(specifier)}['"\`]`;
  const statements = [...source.matchAll(new RegExp(`(?:${STATIC}|${DESTRUCTURED})${quoted}`, 'gu'))];
  if (statements.length === 0 || statements.length !== source.match(new RegExp(quoted, 'g'))?.length) return undefined;
  return statements.flatMap(({ groups }) => {
    const { type, first, list = '', members = '' } = groups!;
    const items = `${list},${members}`.replaceAll(/\/\*[^]*?\*\/|\/\/.*/g, '').split(',');
    const pairs = [...(first ? [`default as ${first}`] : []), ...items.map((item) => item.trim())]
      .filter((item) => item !== '' && !type && !/^type\s+(?!as\b)/.test(item))
      .map((item) => item.split(/\s+as\s+|\s*:\s*/));
    return pairs.map(([name, local = name]) => ({ name: name!, isOpaque: !looksInto(source, local!) }));
  });
}

export function mentions(source: string, specifier: string): boolean {
  return specifier === '' || source.includes(specifier);
}

/** A name after a quote or a slash is part of a text, such as the path of a parameter or of a file. */
function looksInto(source: string, local: string): boolean {
  const use = String.raw`(?<![\p{ID_Continue}$'"\x60/-]|[^.]\.)${escaped(local)}(\s*\??\.[\p{ID_Start}$_]|\[)`;
  return new RegExp(use, 'u').test(source);
}

function escaped(text: string): string {
  return text.replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}
