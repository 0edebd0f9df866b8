// Finds out whether a name is only a type. Importing the file of an interface just to see would run that file, which a
// compiler never does. So the app's own files are read, and not run.

import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type * as Swc from '@swc/core';
import { stampOf } from '../node/loading/stamp.js';
import { parse, type Parsed, type Parser } from './syntax.js';

/** A name that is only a type, with what it is an alias of. Or else a value, which may be a class or an enum. */
export type Declaration = { readonly alias: Swc.TsType | undefined; readonly in: Parsed } | 'value';

/** `exported` is missing for a namespace. */
export interface Imported {
  readonly from: string;
  readonly exported: string | undefined;
  readonly isTypeOnly: boolean;
}

const ENDINGS = ['.ts', '.tsx', '.d.ts', '/index.ts', '/index.tsx', '/index.d.ts'];

export class Declarations {
  readonly #swc: Parser;
  readonly #aliased: (specifier: string) => string[];
  readonly #files = new Map<string, { stamp: string; parsed: Parsed | undefined }>();

  /** `aliased` gives the paths that the tsconfig's aliases lead to. */
  constructor(swc: Parser, aliased: (specifier: string) => string[]) {
    this.#swc = swc;
    this.#aliased = aliased;
  }

  /** What a name at the top level of a file stands for. The result is `undefined` if that cannot be told. */
  of(parsed: Parsed, name: string, seen = new Set<string>()): Declaration | undefined {
    const { from, exported } = importOf(parsed, name) ?? {};
    if (from !== undefined) return exported === undefined ? undefined : this.exportOf(parsed, from, exported, seen);
    const found = parsed.body.map(declaredBy).filter((it) => namesOf(it).includes(name));
    if (found.length === 0) return undefined;
    if (found.some(({ type }) => type !== 'TsInterfaceDeclaration' && type !== 'TsTypeAliasDeclaration'))
      return 'value';
    return { alias: found.find((it) => it.type === 'TsTypeAliasDeclaration')?.typeAnnotation, in: parsed };
  }

  exportOf(importer: Parsed, from: string, name: string, seen = new Set<string>()): Declaration | undefined {
    const parsed = this.#read(importer.file, from);
    if (!parsed) return hasOnlyTypes(importer.file, from) ? { alias: undefined, in: importer } : undefined;
    if (seen.has(`${name} ${parsed.file}`)) return undefined;
    seen.add(`${name} ${parsed.file}`);
    for (const item of parsed.body) {
      if (item.type === 'ExportDeclaration' && namesOf(item.declaration).includes(name))
        return this.of(parsed, name, seen);
      if (item.type === 'ExportDefaultDeclaration' && name === 'default')
        return item.decl.type === 'TsInterfaceDeclaration' ? { alias: undefined, in: parsed } : 'value';
      if (item.type === 'ExportDefaultExpression' && name === 'default' && item.expression.type === 'Identifier')
        return this.of(parsed, item.expression.value, seen);
      if (item.type !== 'ExportNamedDeclaration') continue;
      for (const it of item.specifiers) {
        if (it.type !== 'ExportSpecifier' || (it.exported ?? it.orig).value !== name) continue;
        const { source } = item;
        return source ? this.exportOf(parsed, source.value, it.orig.value, seen) : this.of(parsed, it.orig.value, seen);
      }
    }
    const stars = parsed.body.flatMap((it) => (it.type === 'ExportAllDeclaration' ? it.source.value : []));
    return stars.flatMap((star) => this.exportOf(parsed, star, name, seen) ?? [])[0];
  }

  #read(importer: string, from: string): Parsed | undefined {
    const paths = from.startsWith('.') ? [resolve(dirname(importer), from)] : this.#aliased(from);
    const file = paths.flatMap(sourcesOf).find(isFile);
    if (file === undefined) return undefined;
    const stamp = stampOf(file);
    if (this.#files.get(file)?.stamp !== stamp)
      this.#files.set(file, { stamp, parsed: parse(this.#swc, file, readFileSync(file, 'utf8')) });
    return this.#files.get(file)!.parsed;
  }
}

export function importOf({ body }: Parsed, name: string): Imported | undefined {
  for (const item of body) {
    const it = item.type === 'ImportDeclaration' && item.specifiers.find(({ local }) => local.value === name);
    if (!it) continue;
    const isNamed = it.type === 'ImportSpecifier';
    const unnamed = it.type === 'ImportDefaultSpecifier' ? 'default' : undefined;
    const exported = isNamed ? (it.imported ?? it.local).value : unnamed;
    return { from: item.source.value, exported, isTypeOnly: item.typeOnly || (isNamed && it.isTypeOnly) };
  }
  return undefined;
}

function declaredBy(item: Swc.ModuleItem): Swc.ModuleItem | Swc.DefaultDecl {
  if (item.type === 'ExportDefaultDeclaration') return item.decl;
  return item.type === 'ExportDeclaration' ? item.declaration : item;
}

function namesOf(item: Swc.ModuleItem | Swc.DefaultDecl): unknown[] {
  const parts: object[] = item.type === 'VariableDeclaration' ? item.declarations : [item];
  return parts.map(
    ({ id, identifier }: { id?: Swc.Identifier; identifier?: Swc.Identifier }) => (id ?? identifier)?.value,
  );
}

/** The TypeScript files that an import of this path may mean. */
function sourcesOf(path: string): string[] {
  const compiled = [
    path.replace(/(?<=\.[cm]?)js(?=x?$)/, 'ts'),
    path.replace(/\.js$/, '.tsx'),
    path.replace(/\.([cm]?)js$/, '.d.$1ts'),
  ];
  return [...compiled, ...ENDINGS.map((ending) => path + ending)].filter((it) => /\.([cm]?ts|tsx)$/.test(it));
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A package that is not installed has only its types here, as `aws-lambda` has. */
function hasOnlyTypes(importer: string, from: string): boolean {
  if (!/^(@?[\w-][\w.-]*)(\/|$)/.test(from)) return false;
  const require = createRequire(importer);
  const folder = from.split('/', from.startsWith('@') ? 2 : 1).join('/');
  const isIn = (name: string): boolean =>
    require.resolve.paths(folder)?.some((it) => isFile(resolve(it, name, 'package.json'))) === true;
  return !isIn(folder) && isIn(`@types/${folder.replace(/^@(.+)\//, '$1__')}`);
}
