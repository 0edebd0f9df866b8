import fs from 'node:fs';
import { createRequire } from 'node:module';
import type { MessagePort } from 'node:worker_threads';
import { createFilesMatcher, createPathsMatcher, type FileMatcher, type TsConfigResult } from 'get-tsconfig';
import type { Interceptor, Uncompiled } from '../node/loading/hooks.js';
import { Journal } from '../node/loading/journal.js';
import { Declarations } from './declarations.js';
import { withMetadata } from './emit.js';
import type { Parser } from './syntax.js';

interface Setup {
  readonly tsconfig: TsConfigResult;
  /** The entry of `@swc/core`. It is loaded only when a file needs it. */
  readonly swc: string;
}

/** A doc comment's tags are left out, since most files have those. */
const MAY_HAVE_DECORATOR = /^(?!\s*(?:\*\s|\/\/))(?:.*[\s(,;{}/])?@[\p{ID_Start}$_(]/mu;

/** Adds decorator metadata to each file of a tsconfig that has decorators, before tsx compiles it. */
export class Metadata implements Interceptor {
  readonly #journal: Journal<Setup>;
  #setup: (Setup & { readonly matches: FileMatcher }) | undefined;
  #tools: { readonly swc: Parser; readonly declarations: Declarations } | undefined;

  constructor(port: MessagePort | undefined) {
    this.#journal = new Journal(
      port,
      ({ tsconfig, swc }) => (this.#setup = { tsconfig, swc, matches: createFilesMatcher(tsconfig) }),
    );
  }

  setUp(setup: Setup): void {
    this.#journal.record(setup);
  }

  loading(file: string, given?: string): Uncompiled | undefined {
    if (!/\.([cm]?ts|tsx)$/.test(file)) return undefined;
    this.#journal.catchUp();
    const options = this.#setup?.matches(file)?.compilerOptions;
    if (!options) return undefined;
    const text = given ?? fs.readFileSync(file, 'utf8');
    if (!MAY_HAVE_DECORATOR.test(text)) return undefined;
    if (!this.#tools) {
      const swc = createRequire(file)(this.#setup!.swc) as Parser;
      this.#tools = {
        swc,
        declarations: new Declarations(swc, createPathsMatcher(this.#setup!.tsconfig) ?? (() => [])),
      };
    }
    const source = withMetadata(this.#tools, file, text, options);
    return source === undefined ? undefined : { source, path: file };
  }
}
