import { existsSync, realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import type { MessagePort } from 'node:worker_threads';
import type { Interceptor, Request } from '../../node/loading/hooks.js';
import { Journal } from '../../node/loading/journal.js';
import { stampOf } from '../../node/loading/stamp.js';
import { ownFolder } from '../../node/own-package.js';

type Event =
  | { readonly type: 'import'; readonly request: Request; readonly file: string }
  | { readonly type: 'file'; readonly file: string; readonly stamp: string }
  | { readonly type: 'revisions'; readonly revisions: ReadonlyMap<string, number> };

const OWN_FILES = join(ownFolder(), 'dist', sep);
const COMMAND = join(OWN_FILES, 'bin.js');
const { cache } = createRequire(import.meta.url);

/** Whether a file is the developer's own, as opposed to an installed one. */
export function isSource(file: string): boolean {
  return !file.split(sep).includes('node_modules') && !file.startsWith(OWN_FILES) && !file.includes(`.zip${sep}`);
}

/** The app's source files, who imports each, and which of them Node is to evaluate anew. */
export class Sources implements Interceptor {
  readonly #journal: Journal<Event>;
  readonly #seen: (file: string, stamp: string) => void;
  readonly #importers = new Map<string, Map<string, Request>>();
  #revisions: ReadonlyMap<string, number> = new Map();
  #latest = 0;
  /** The files that were read or looked for since the last `renew`. */
  readonly #recent = new Set<string>();

  /** `seen` hears of each file that is read or looked for, with its stamp from just before. */
  constructor(port: MessagePort | undefined, seen: (file: string, stamp: string) => void = () => {}) {
    this.#journal = new Journal(port, (event) => this.#apply(event));
    this.#seen = seen;
  }

  /** Learns all that has been loaded by now. `require` does not resolve a path again that a sibling file has used. */
  catchUp(): void {
    this.#journal.catchUp();
    for (const module of Object.values(cache)) {
      for (const { filename: file } of module?.children ?? []) {
        const request = { parent: module!.filename, specifier: '', isRequire: true };
        if (file && isSource(file) && !this.#importers.get(file)?.has(request.parent))
          this.#apply({ type: 'import', request, file });
      }
    }
  }

  importersOf(file: string): Request[] {
    return [...(this.#importers.get(file)?.values() ?? [])];
  }

  /** One that is made again is a new object. */
  importsIn(files: ReadonlySet<string>): Request[] {
    return [...this.#importers.values()].flatMap((it) => [...it.values()].filter(({ parent }) => files.has(parent)));
  }

  /** Forgets the imports that `isGone` picks. */
  prune(isGone: (request: Request) => boolean): void {
    this.#journal.catchUp();
    for (const importers of this.#importers.values())
      for (const request of importers.values()) if (isGone(request)) importers.delete(request.parent);
  }

  /**
   * Has these files evaluated anew when they are next imported. It gives the function that undoes that, and tells which
   * files were loaded meanwhile.
   */
  renew(files: ReadonlySet<string>): () => string[] {
    this.#recent.clear();
    // `require` remembers where a path has led, though the file may have moved.
    Object.assign(Module, { _pathCache: Object.create(null) });
    const [before, revision] = [this.#revisions, ++this.#latest];
    const cached = [...files].map((file) => [file, cache[file]] as const);
    const revisions = new Map([...before, ...[...files].map((file) => [file, revision] as const)]);
    this.#journal.record({ type: 'revisions', revisions });
    for (const file of files) delete cache[file];
    return () => {
      this.#journal.record({ type: 'revisions', revisions: before });
      for (const [file, module] of cached) {
        if (module) cache[file] = module;
        else delete cache[file];
      }
      this.#journal.catchUp();
      return [...this.#recent];
    };
  }

  resolved(request: Request, file: string): number | undefined {
    if (!isSource(file)) return undefined;
    this.#journal.catchUp();
    if (request.parent !== COMMAND) this.#journal.record({ type: 'import', request, file });
    return this.#revisions.get(file);
  }

  /** The file may be written next, under any of the names that tsx would take for it. */
  unresolved(request: Request): void {
    const { parent, specifier } = request;
    if (!isSource(parent)) return;
    if (!specifier.startsWith('.')) return this.#lookedInPackage(request);
    const path = resolve(dirname(parent), specifier);
    for (const file of new Set([path, path.replace(/js(x?)$/, 'ts$1'), `${path}.ts`, `${path}.js`])) {
      this.loading(file);
      this.#journal.record({ type: 'import', request, file });
    }
  }

  loading(file: string): void {
    if (isSource(file)) this.#journal.record({ type: 'file', file, stamp: stampOf(file) });
  }

  /** A linked package may lack an entry in its `exports`, or the file that its build has yet to write. */
  #lookedInPackage({ parent, specifier }: Request): void {
    const [name] = /^(@[^/]+\/)?[^/]+/.exec(specifier) ?? [''];
    const manifests = (createRequire(parent).resolve.paths(name) ?? []).map((it) => join(it, name, 'package.json'));
    const found = manifests.find((it) => existsSync(it));
    if (found !== undefined) this.loading(realpathSync(found));
  }

  #apply(event: Event): void {
    if (event.type === 'revisions') this.#revisions = event.revisions;
    else if (event.type === 'file') {
      this.#recent.add(event.file);
      this.#seen(event.file, event.stamp);
    } else {
      const { file, request } = event;
      this.#importers.set(file, (this.#importers.get(file) ?? new Map<string, Request>()).set(request.parent, request));
    }
  }
}
