import { statSync, watch, type FSWatcher, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { stampOf } from '../../node/loading/stamp.js';
import { filesBelow } from './folders.js';

/** An editor saves in several steps, such as emptying the file and then filling it. */
const QUIET_FOR = 15;
const EMPTY_FOR = 300;
/** Change events do not come from every volume, nor from a folder that was removed and made again. */
const LOOK_EVERY = 500;
/** The clock that dates files may lag behind `Date.now()` by this much. */
const CLOCK_LAG = 20;
const CODE = /(\.[cm]?[jt]sx?|[\\/]package\.json)$/;
const PROJECT_FILE = /^(package|tsconfig.*)\.json$/;

/** `added` are the new files that nobody has asked to watch. */
type Changed = (files: string[], added: string[]) => void;

/** Watches single files, which need not exist, through their folders. That outlasts a save by renaming. */
export class Watcher {
  readonly #stamps = new Map<string, string>();
  readonly #folders = new Map<string, FSWatcher | undefined>();
  /** The folders that are watched as a whole. */
  readonly #trees: string[] = [];
  /** The folders of the watched package.json and tsconfig files. New code is looked for below them. */
  readonly #projects = new Set<string>();
  /** Since when new code is wanted, and the files that were there when the wait began. */
  #wanted: { readonly since: number; readonly present: ReadonlySet<string> } | undefined;
  /** Each new file is reported once, so that one which the app writes at each start does not restart it for ever. */
  readonly #reported = new Set<string>();
  readonly #suspects = new Set<string>();
  readonly #changed: Changed;
  #suspectedAt = 0;
  readonly #quiet = setTimeout(() => this.#report(), QUIET_FOR);
  readonly #poll = setInterval(() => this.look(), LOOK_EVERY);

  constructor(changed: Changed) {
    this.#changed = changed;
  }

  /** A file that no longer has this stamp counts as changed at once. */
  add(file: string, stamp: string): void {
    if (this.#stamps.has(file)) return;
    this.#stamps.set(file, stamp);
    if (PROJECT_FILE.test(basename(file))) this.#projects.add(dirname(file));
    if (!this.#folders.has(dirname(file))) this.#watch(dirname(file));
    this.#compare(file);
  }

  /** Watches a file, or all the files that are in a folder now or later. */
  addTree(path: string): void {
    this.#trees.push(path);
    for (const file of filesOf(path)) this.add(file, stampOf(file));
  }

  /** While the app lacks something, any code that was written since `time` may be that. Without a time, none counts. */
  wantCodeSince(time: number | undefined): void {
    if (time === undefined) this.#wanted = undefined;
    else this.#wanted = { since: time, present: this.#wanted?.present ?? new Set(filesBelow(this.#projects)) };
  }

  /** Looks at every file now, and says whether a change is about to be reported. */
  look(): boolean {
    for (const file of this.#trees.flatMap(filesOf)) this.add(file, 'missing');
    for (const file of this.#stamps.keys()) this.#compare(file);
    if (this.#wanted) for (const file of filesBelow(this.#projects)) this.#compare(file);
    return this.#suspects.size > 0;
  }

  close(): void {
    clearTimeout(this.#quiet);
    clearInterval(this.#poll);
    for (const watcher of this.#folders.values()) watcher?.close();
  }

  #watch(folder: string): void {
    try {
      const watcher = watch(folder, (_, name) => this.#compare(join(folder, name ?? '')));
      this.#folders.set(
        folder,
        watcher.on('error', () => watcher.close()),
      );
    } catch {
      this.#folders.set(folder, undefined);
    }
  }

  #compare(file: string): void {
    const known = this.#stamps.get(file);
    if (known === undefined ? !this.#isWanted(file) : known === stampOf(file)) return;
    this.#suspects.add(file);
    this.#suspectedAt = performance.now();
    this.#quiet.refresh();
  }

  #isWanted(file: string): boolean {
    if (basename(file).startsWith('.')) return false;
    const isCode = CODE.test(file);
    if (!this.#wanted || !(isCode || file.endsWith('.json')) || this.#reported.has(file)) return false;
    const stats = statsOf(file);
    if (!stats?.size) return false;
    // A file in a folder that was moved keeps its date. JSON that is merely rewritten is mostly the app's own data.
    return !this.#wanted.present.has(file) || (isCode && stats.ctimeMs >= this.#wanted.since - CLOCK_LAG);
  }

  #report(): void {
    const suspects = [...this.#suspects];
    const isBeingSaved = suspects.some((file) => statsOf(file)?.size === 0);
    if (isBeingSaved && performance.now() - this.#suspectedAt < EMPTY_FOR) return void this.#quiet.refresh();
    this.#suspects.clear();
    const files = suspects.filter((file) => this.#stamps.has(file));
    const added = suspects.filter((file) => !this.#stamps.has(file));
    for (const file of files) this.#stamps.set(file, stampOf(file));
    for (const file of added) this.#reported.add(file);
    if (suspects.length > 0) this.#changed(files, added);
  }
}

function filesOf(path: string): string[] {
  const stats = statsOf(path);
  return stats?.isDirectory() ? filesBelow([path]) : stats ? [path] : [];
}

function statsOf(file: string): Stats | undefined {
  try {
    return statSync(file);
  } catch {
    return undefined;
  }
}
