// SWC compiles one file at a time, so it cannot know whether an imported name is a class. It emits the name all the
// same. Left like that, an interface would fail to import, and a class in a circular import would throw when it is
// read. So each emitted type is read through its module's namespace, and is `Object` if it is not there.

import type * as Swc from '@swc/core';
import type { TsConfigJson } from 'get-tsconfig';

export type Compiler = Pick<typeof Swc, 'parseSync' | 'transformSync'>;

/** How SWC writes a type whose kind it does not know: `typeof a === "undefined" || … ? Object : a.B`. */
const EMITTED_TYPE =
  /(?<=^\s*(?:_ts_metadata\d*\("design:\w+", )?)typeof \S+ === "undefined"(?: \|\| typeof \S+ === "undefined")* \? Object : ([\p{ID_Continue}$]+)([\p{ID_Continue}$.]*)/gmu;

/** An enum is an object at run time. The TypeScript compiler emits the type of its values. */
const READ_TYPE = `
function __emittedType(read) {
  try {
    const type = read();
    if (typeof type === 'function') return type;
    const values = Object.values(type);
    if (values.length > 0 && values.every((it) => typeof it === 'string')) return String;
    if (values.length > 0 && values.every((it) => typeof it === 'number' || typeof type[it] === 'number')) return Number;
  } catch {}
  return Object;
}`;

/**
 * The file as an ES module with its decorators applied and their metadata emitted, for tsx to compile further. The
 * result is `undefined` if the file has no metadata to emit, or does not parse. tsx then gets the file as it is.
 */
export function withMetadata(
  swc: Compiler,
  file: string,
  source: string,
  options: TsConfigJson.CompilerOptions,
): string | undefined {
  let output: Swc.Output;
  try {
    output = swc.transformSync(source, optionsFor(file, options));
  } catch {
    return undefined;
  }
  if (!output.code.includes('_ts_metadata')) return undefined;
  const origins = importsIn(swc, output.code);
  const namespaces = new Map<string, string>();
  const code = output.code.replaceAll(EMITTED_TYPE, (_, name: string, members: string) => {
    const { from, exported } = origins.get(name) ?? {};
    if (from === undefined) return `__emittedType(() => ${name}${members})`;
    if (!namespaces.has(from)) namespaces.set(from, `__types${namespaces.size}`);
    return `__emittedType(() => ${namespaces.get(from)}[${JSON.stringify(exported)}]${members})`;
  });
  // What is added comes last, so that the source map's lines hold. tsx drops the imports that are now unused.
  const imports = [...namespaces].map(([from, name]) => `import * as ${name} from ${JSON.stringify(from)};`);
  const map = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(output.map!).toString('base64')}`;
  return [code, ...imports, READ_TYPE, map].join('\n');
}

function optionsFor(filename: string, options: TsConfigJson.CompilerOptions): Swc.Options {
  const { target = 'esnext', jsx, jsxImportSource, jsxFactory, jsxFragmentFactory } = options;
  const react: Swc.ReactConfig = jsx?.startsWith('react-jsx')
    ? { runtime: 'automatic', importSource: jsxImportSource ?? 'react' }
    : { pragma: jsxFactory ?? 'React.createElement', pragmaFrag: jsxFragmentFactory ?? 'React.Fragment' };
  return {
    filename,
    swcrc: false,
    configFile: false,
    sourceMaps: true,
    jsc: {
      target: 'esnext',
      parser: { syntax: 'typescript', decorators: true, tsx: filename.endsWith('x') },
      transform: {
        legacyDecorator: true,
        decoratorMetadata: true,
        useDefineForClassFields: options.useDefineForClassFields ?? !/^es([356]|201\d|202[01])$/i.test(target),
        verbatimModuleSyntax: options.verbatimModuleSyntax ?? false,
        react: { ...react, throwIfNamespace: false },
      },
      experimental: { keepImportAttributes: true },
    },
  };
}

/** For each name that the code imports, where it comes from. A namespace is left out. */
function importsIn(swc: Compiler, code: string): Map<string, { from: string; exported: string }> {
  const origins = new Map<string, { from: string; exported: string }>();
  for (const statement of swc.parseSync(code, { syntax: 'typescript' }).body) {
    if (statement.type !== 'ImportDeclaration') continue;
    for (const it of statement.specifiers) {
      if (it.type === 'ImportNamespaceSpecifier') continue;
      const exported = it.type === 'ImportSpecifier' ? (it.imported ?? it.local).value : 'default';
      origins.set(it.local.value, { from: statement.source.value, exported });
    }
  }
  return origins;
}
