import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { types } from 'node:util';
import { isObject } from '../../errors/arguments.js';
import type { Module } from '../../index.js';
import type { Request } from '../../node/loading/hooks.js';
import { exportsOf, withPlace } from './evaluate.js';
import { importedNames, mentions } from './imported-names.js';
import type { Listed } from './listed.js';
import type { Unapplied } from './messages.js';
import { isSource, type Sources } from './sources.js';

const require = createRequire(import.meta.url);

/** Why an edit cannot be applied to the running app. It reads as what follows the name of `file`. */
export class RestartNeeded extends Error {
  readonly file: string;

  constructor(file: string, message: string) {
    super(message);
    this.file = file;
  }
}

/** A file whose importer takes only modules from it, and so need not be evaluated again. */
interface Boundary {
  readonly file: string;
  readonly isRequire: boolean;
  /** What the importer takes from the file's exports. */
  readonly pick: (exports: unknown) => unknown[];
  readonly before: readonly unknown[];
}

/**
 * Applies edits to the running app. An edit spreads from a file to those that import it, as far as the files that only
 * list modules. All that it has reached is evaluated anew, and the modules that come out replace the old ones.
 */
export class Reloader {
  readonly #sources: Sources;
  readonly #listed: Listed;
  readonly #config: string;
  /** The edits that have not been applied, since they failed, and the files that were loaded for them. */
  readonly #edited = new Set<string>();
  /** Whether the latest edit has removed an import. */
  #isGone: (request: Request) => boolean = () => false;

  constructor(sources: Sources, listed: Listed, config: string) {
    this.#sources = sources;
    this.#listed = listed;
    this.#config = config;
  }

  /** The files of the edits that have failed, for those that the app imports. */
  get unapplied(): Unapplied[] {
    return [...this.#edited].flatMap((file) => {
      const [request] = this.#sources.importersOf(file).filter((it) => !this.#isGone(it));
      return request && existsSync(file) ? { file, isRequire: request.isRequire } : [];
    });
  }

  /** It throws `RestartNeeded`, or what kept the new code from loading or starting. The old code then serves on. */
  async apply(files: readonly string[]): Promise<void> {
    const sources = this.#sources;
    sources.catchUp();
    for (const file of files) this.#edited.add(file);
    const { stale, boundaries } = await this.#spread();
    // An import that is not made again may yet be, if it is still in the text.
    const earlier = new Set(sources.importsIn(stale));
    this.#isGone = (request) =>
      earlier.has(request) && !mentions(textOf(request.parent), request.specifier, mayHaveJsx(request.parent));
    const undo = sources.renew(stale);
    try {
      const modules: Module[] = [];
      for (const boundary of boundaries) modules.push(...(await this.#successorsAt(boundary)));
      sources.catchUp();
      // A file that is imported on first use must show its errors now.
      for (const { file, isRequire } of this.unapplied) await exportsOf(file, isRequire);
      await this.#listed.replace(modules);
      sources.prune(this.#isGone);
      this.#edited.clear();
    } catch (error) {
      // Node remembers that a file has failed, even if the fault was in what it imports.
      for (const file of undo()) if (!stale.has(file)) this.#edited.add(file);
      throw withPlace(error, this.#edited);
    }
  }

  async #spread(): Promise<{ stale: Set<string>; boundaries: Boundary[] }> {
    const causes = new Map([...this.#edited].map((file) => [file, file]));
    const boundaries: Boundary[] = [];
    for (const [file, cause] of causes) {
      if (file === this.#config)
        throw new RestartNeeded(
          cause,
          cause === file ? 'is the config' : 'reaches the config without passing through a module',
        );
      let namespace: Promise<unknown> | undefined;
      for (const request of this.#sources.importersOf(file)) {
        const { parent, isRequire } = request;
        if (isRequire && types.isModuleNamespaceObject(require.cache[file]?.exports))
          throw new RestartNeeded(cause, 'is part of an ES module that was loaded with require()');
        // A file that never loaded has no exports.
        const exports = isRequire
          ? require.cache[file]?.exports
          : await (namespace ??= exportsOf(file, false).catch(() => {}));
        const boundary = this.#boundaryAt(file, exports, request);
        if (boundary) boundaries.push(boundary);
        else if (!isSource(parent)) throw new RestartNeeded(cause, `is loaded by ${parent}`);
        else if (!causes.has(parent)) causes.set(parent, cause);
      }
    }
    return { stale: new Set(causes.keys()), boundaries };
  }

  #boundaryAt(file: string, exports: unknown, { parent, specifier, isRequire }: Request): Boundary | undefined {
    const listed = this.#listed;
    if (!isObject(exports)) return undefined;
    const mayHoldModules = [defaultOf(exports), ...Object.values(exports)].some((it) => listed.mayBe(it));
    if (!mayHoldModules) return undefined;
    const taken = isSource(parent) ? importedNames(textOf(parent), specifier, mayHaveJsx(parent)) : undefined;
    const isPlugin = !taken && listed.adopt(defaultOf(exports));
    const pick = (from: unknown): unknown[] => {
      if (isPlugin || (!taken && listed.has(exports))) return [defaultOf(from)];
      const names = taken?.map(({ name }) => name) ?? Object.keys(Object(from));
      return names.map((name) => (name === 'default' ? defaultOf(from) : Reflect.get(Object(from), name)));
    };
    const before = pick(exports);
    // The config may also take a constant from the file. That it has stayed the same is checked afterwards.
    const isSafe = (value: unknown, index: number): boolean => {
      const use = taken?.[index]?.use;
      if (!listed.isModules(value)) return parent === this.#config && !isObject(value);
      return isPlugin || (parent === this.#config ? use !== 'inspected' : use === 'listed');
    };
    const isBoundary = before.some((it) => listed.isModules(it)) && before.every(isSafe);
    return isBoundary ? { file, isRequire, pick, before } : undefined;
  }

  async #successorsAt({ file, isRequire, pick, before }: Boundary): Promise<Module[]> {
    const successors = this.#listed.successors(before, pick(await exportsOf(file, isRequire)));
    if (successors) return successors;
    throw new RestartNeeded(
      file,
      'has changed which modules the app has, or something else that the config takes from it',
    );
  }
}

/** Compiled CommonJS wraps its default export once more, and plain CommonJS not at all. */
function defaultOf(exports: unknown): unknown {
  return isObject(exports) && exports.default !== undefined && exports.default !== exports
    ? defaultOf(exports.default)
    : exports;
}

function mayHaveJsx(file: string): boolean {
  return file.endsWith('sx');
}

function textOf(file: string): string {
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}
