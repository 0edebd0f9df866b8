import { readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { BootwrightError } from '../../errors/error.js';
import type { Interceptor, Request, Uncompiled } from '../loading/hooks.js';
import { Journal } from '../loading/journal.js';
import { stampOf } from '../loading/stamp.js';
import { decodeText } from '../text.js';
import type { Package } from './installation.js';
import { behindLinks } from './snapshot-paths.js';

/** One version of a plugin as it was when it was loaded. It is known by its folder. */
export interface Pin {
  readonly name: string;
  readonly folder: string;
  readonly entry: string;
  /** The file that imports the entry on the app's behalf. */
  readonly loader: string;
  /** Its own package and its dependencies, by folder. */
  readonly packages: ReadonlyMap<string, PinnedPackage>;
  /** Its own code, in case that is replaced on disk. */
  readonly sources: ReadonlyMap<string, string>;
}

interface PinnedPackage extends Pick<Package, 'version' | 'stamp'> {
  /** The installed folder. It differs from the package's own if that is a copy. */
  readonly origin: string;
  /** The folder that the name of each of its dependencies led to. */
  readonly uses: ReadonlyMap<string, string>;
}

type Event =
  | { readonly type: 'pinned'; readonly pin: Pin }
  | { readonly type: 'reached'; readonly folder: string; readonly file: string; readonly isLoadDue: boolean }
  | { readonly type: 'loaded'; readonly file: string }
  | { readonly type: 'shared'; readonly folder: string; readonly importer: string }
  | { readonly type: 'superseded'; readonly folder: string; readonly name: string | undefined };

/** Keeps each loaded plugin to the code of its own version, and notes who else imports that code. */
export class Pins implements Interceptor {
  readonly #journal: Journal<Event>;
  readonly #pins = new Map<string, Pin>();
  /** The files that a plugin's code has imported, however indirectly. */
  readonly #reached = new Map<string, Pin>();
  /** The files of plugins that Node has loaded since the pin, and those that it was due to load. */
  readonly #loaded = new Set<string>();
  readonly #due = new Set<string>();
  readonly #importers = new Map<string, string>();
  /** The folders of plugins that now run from a copy, with their names. */
  readonly #superseded = new Map<string, string | undefined>();

  constructor(port: MessagePort | undefined) {
    this.#journal = new Journal(port, (event) => this.#apply(event));
  }

  /** `loaded` is the files that `require` has in its cache. */
  add(pin: Pin, loaded: readonly string[]): void {
    this.#journal.record({ type: 'pinned', pin });
    if (loaded.some((file) => isCode(file) && packageOf(file, this.#pins) === pin.folder))
      this.#journal.record({ type: 'shared', folder: pin.folder, importer: 'the app' });
  }

  /** With a name, other code may no longer import from the folder. Without, it may again. */
  supersede(folder: string, name: string | undefined): void {
    this.#journal.record({ type: 'superseded', folder, name });
  }

  /** Who else has imported the plugin's code. A file that Node did not need to load for it was imported earlier. */
  importerOf(folder: string): string | undefined {
    this.#journal.catchUp();
    const isEarlier = (file: string): boolean => !this.#loaded.has(file) && packageOf(file, this.#pins) === folder;
    return this.#importers.get(folder) ?? ([...this.#due].some(isEarlier) ? 'the app' : undefined);
  }

  /** A tsconfig's path alias leads into the installed folder. From a copy, it must lead into that copy. */
  redirect({ parent }: Request, file: string): string | undefined {
    this.#journal.catchUp();
    const linked = behindLinks(file);
    if (linked !== undefined) return linked;
    const pin = this.#pinOf(parent);
    const origin = pin?.packages.get(pin.folder)!.origin;
    if (!pin || origin === pin.folder || packageOf(file, new Map([[origin!, true]])) === undefined) return undefined;
    return join(pin.folder, relative(origin!, file));
  }

  resolved(request: Request, file: string): void {
    this.#journal.catchUp();
    const { parent, specifier, isRequire, isQuery } = request;
    const home = this.#pins.get(packageOf(file, this.#pins)!);
    const isEntry = parent === home?.loader && specifier === pathToFileURL(home.entry).href;
    const pin = isEntry ? home : this.#pinOf(parent);
    if (!isQuery && isCode(file) && (!home || home !== pin)) this.#sharing(file, parent);
    if (pin) expectUnmoved(pin, request, file);
    const folder = pin && packageOf(file, pin.packages);
    if (!folder || this.#reached.has(file)) return;
    if (!isKept(pin, file)) expectVersion(pin, folder, file);
    // Code may also ask only where a file is.
    const isLoadDue = !isRequire && home === pin && isCode(file) && !pin.sources.get(parent)?.includes('meta.resolve');
    this.#journal.record({ type: 'reached', folder: pin.folder, file, isLoadDue });
  }

  unresolved({ parent, specifier, isRequire }: Request): string | undefined {
    this.#journal.catchUp();
    const pin = this.#pins.get(packageOf(parent, this.#pins)!);
    if (!pin || !isReplaced(pin, pin.folder) || !/^(\.|\/|file:)/.test(specifier)) return undefined;
    const path = isRequire
      ? resolve(dirname(parent), specifier)
      : fileURLToPath(new URL(specifier, pathToFileURL(parent)));
    const guesses = isRequire ? [`${path}.js`, `${path}.json`, join(path, 'index.js')] : [];
    return [path, ...guesses].find((file) => isKept(pin, file));
  }

  loading(file: string): string | Uncompiled | undefined {
    this.#journal.catchUp();
    const pin = this.#pins.get(packageOf(file, this.#pins)!);
    if (pin) this.#journal.record({ type: 'loaded', file });
    if (needsCompiler(file)) return asInstalled(this.#pinOf(file), file);
    return pin && isKept(pin, file) && isReplaced(pin, pin.folder) ? pin.sources.get(file) : undefined;
  }

  /** The plugin that has imported the file, or that the file is part of. */
  #pinOf(file: string): Pin | undefined {
    return this.#reached.get(file) ?? this.#pins.get(packageOf(file, this.#pins)!);
  }

  /** An import from outside any plugin that the file belongs to. */
  #sharing(file: string, importer: string): void {
    const name = this.#superseded.get(packageOf(file, this.#superseded)!);
    if (name !== undefined) {
      const message = `${importer} imports plugin "${name}", of which this process has loaded another version. Only a restart gives both the same code.`;
      throw new BootwrightError('RESTART_NEEDED', message, { module: name });
    }
    const folder = packageOf(file, this.#pins);
    if (folder && !this.#importers.has(folder)) this.#journal.record({ type: 'shared', folder, importer });
  }

  #apply(event: Event): void {
    switch (event.type) {
      case 'pinned':
        return void this.#pins.set(event.pin.folder, event.pin);
      case 'reached':
        if (event.isLoadDue) this.#due.add(event.file);
        return void this.#reached.set(event.file, this.#pins.get(event.folder)!);
      case 'loaded':
        return void this.#loaded.add(event.file);
      case 'shared':
        return void this.#importers.set(event.folder, event.importer);
      case 'superseded':
        return void this.#superseded.set(event.folder, event.name);
    }
  }
}

/** Which of these folders is that of the file's package. A node_modules on the way starts another package. */
function packageOf(file: string, folders: ReadonlyMap<string, unknown>): string | undefined {
  for (let at = dirname(file); basename(at) !== 'node_modules' && dirname(at) !== at; at = dirname(at))
    if (folders.has(at)) return at;
  return undefined;
}

/** Reading a plugin's package.json shares none of its classes. */
function isCode(file: string): boolean {
  return !file.endsWith('.json');
}

function needsCompiler(file: string): boolean {
  return /\.([cm]?ts|[jt]sx)$/.test(file);
}

function isKept({ sources }: Pin, file: string): boolean {
  return sources.has(file) && !needsCompiler(file);
}

/** A compiler takes its options by the file's path. So a copy is compiled under the path where it is installed. */
function asInstalled(pin: Pin | undefined, file: string): Uncompiled | undefined {
  const folder = pin && packageOf(file, pin.packages);
  const origin = folder && pin.packages.get(folder)!.origin;
  if (!origin || origin === folder) return undefined;
  return { source: readFileSync(file, 'utf8'), path: join(origin, relative(folder, file)) };
}

function isReplaced({ packages }: Pin, folder: string): boolean {
  return stampOf(join(folder, 'package.json')) !== packages.get(folder)!.stamp;
}

function expectVersion(pin: Pin, folder: string, file: string): void {
  const { version } = pin.packages.get(folder)!;
  if (isReplaced(pin, folder) && versionIn(folder) !== version) throw replaced(pin, file, version);
}

/**
 * An install moves packages between the levels of node_modules, so a name may lead to another version in another place.
 */
function expectUnmoved(pin: Pin, { parent, specifier }: Request, file: string): void {
  const [name = ''] = /^(@[^/]+\/)?[^/]+/.exec(specifier) ?? [];
  const pinned = pin.packages.get(packageOf(parent, pin.packages)!)?.uses.get(name);
  const marker = join(sep, 'node_modules', name, sep);
  if (pinned === undefined || file.startsWith(pinned + sep) || !file.includes(marker)) return;
  const { version } = pin.packages.get(pinned)!;
  if (versionIn(file.slice(0, file.lastIndexOf(marker)) + marker) !== version) throw replaced(pin, file, version);
}

function replaced({ name }: Pin, file: string, version: string | undefined): BootwrightError {
  const message =
    `Plugin "${name}" cannot load ${file}: it runs with version ${version} of that package, which has been replaced ` +
    `since. Run "bootwright upgrade ${name}", or restart the app.`;
  return new BootwrightError('VERSION_MISMATCH', message, { module: name });
}

function versionIn(folder: string): unknown {
  try {
    return (JSON.parse(decodeText(readFileSync(join(folder, 'package.json')))) as { version?: unknown }).version;
  } catch {
    return null;
  }
}
