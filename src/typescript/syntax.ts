import type * as Swc from '@swc/core';

export type Parser = Pick<typeof Swc, 'parseSync'>;

/** A TypeScript file as SWC has parsed it. */
export interface Parsed {
  readonly file: string;
  readonly body: readonly Swc.ModuleItem[];
  /** The position of the file's first byte. SWC's positions count bytes, and may go on from the file before. */
  readonly start: number;
}

/** The result is `undefined` if the file does not parse. It is then for tsx to say why. */
export function parse(swc: Parser, file: string, source: string): Parsed | undefined {
  try {
    // The module's position is that of its first token, so one is put in front.
    const text = `;${source.replace(/^#!/, '//')}`;
    const { body, span } = swc.parseSync(text, { syntax: 'typescript', decorators: true, tsx: file.endsWith('x') });
    return { file, body, start: span.start + 1 };
  } catch {
    return undefined;
  }
}

/** Every class in a piece of syntax, however deep. */
export function classesIn(node: unknown): Swc.Class[] {
  if (typeof node !== 'object' || node === null) return [];
  const below = Object.values(node).flatMap(classesIn);
  const { type } = node as Partial<Swc.Node>;
  return type === 'ClassDeclaration' || type === 'ClassExpression' ? [node as Swc.Class, ...below] : below;
}
