import { statSync, watch, type FSWatcher } from 'node:fs';
import { dirname, join } from 'node:path';
import { stampOf } from '../../node/loading/stamp.js';

/** An editor saves in several steps, such as emptying the file and then filling it. */
const QUIET_FOR = 15;
const EMPTY_FOR = 300;
/** Change events do not come from every volume, nor from a folder that was removed and made again. */
const LOOK_EVERY = 500;
const CODE = /\.[cm]?[jt]sx?$/;

/** Watches single files, which need not exist, through their folders. That outlasts a save by renaming. */
export class Watcher {
  /** Whether other code that is written in those folders counts too. It may be what a failed edit lacks. */
  wantsNewFiles = false;
  readonly #stamps = new Map<string, string>();
  readonly #folders = new Map<string, FSWatcher | undefined>();
  readonly #suspects = new Set<string>();
  readonly #changed: (files: string[]) => void;
  #suspectedAt = 0;
  readonly #quiet = setTimeout(() => this.#report(), QUIET_FOR);
  readonly #poll = setInterval(() => this.#stamps.forEach((_, file) => this.#compare(file)), LOOK_EVERY);

  constructor(changed: (files: string[]) => void) {
    this.#changed = changed;
  }

  /** A file that no longer has this stamp counts as changed at once. */
  add(file: string, stamp: string): void {
    if (this.#stamps.has(file)) return;
    this.#stamps.set(file, stamp);
    if (!this.#folders.has(dirname(file))) this.#watch(dirname(file));
    this.#compare(file);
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
    if (known === undefined ? !this.wantsNewFiles || !CODE.test(file) : known === stampOf(file)) return;
    this.#suspects.add(file);
    this.#suspectedAt = performance.now();
    this.#quiet.refresh();
  }

  #report(): void {
    const files = [...this.#suspects];
    if (performance.now() - this.#suspectedAt < EMPTY_FOR && files.some(isEmpty)) return void this.#quiet.refresh();
    this.#suspects.clear();
    for (const file of files) this.#stamps.set(file, stampOf(file));
    if (files.length > 0) this.#changed(files);
  }
}

function isEmpty(file: string): boolean {
  try {
    return statSync(file).size === 0;
  } catch {
    return false;
  }
}
