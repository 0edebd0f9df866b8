import { subscribe } from 'node:diagnostics_channel';
import { dirname, join, relative } from 'node:path';
import { INPUT_CHANNEL } from '../../node/loading/inputs.js';
import { stampOf } from '../../node/loading/stamp.js';
import { Packages } from './packages.js';
import { isSource } from './sources.js';

type Watch = (file: string, stamp: string) => void;

/** The files that a process reads only as it starts, such as its tsconfig. An edit of one needs a restart. */
export class Inputs {
  readonly packages: Packages;
  readonly #cwd: string;
  readonly #watch: Watch;
  readonly #files = new Set<string>();

  static async of(cwd: string, config: string, watch: Watch): Promise<Inputs> {
    const inputs = new Inputs(cwd, watch, await Packages.of(cwd, watch));
    subscribe(INPUT_CHANNEL, (file) => inputs.add(String(file)));
    // A tsconfig may yet be written in either place.
    if (config.endsWith('ts')) for (const folder of [dirname(config), cwd]) inputs.add(join(folder, 'tsconfig.json'));
    return inputs;
  }

  private constructor(cwd: string, watch: Watch, packages: Packages) {
    this.#cwd = cwd;
    this.#watch = watch;
    this.packages = packages;
  }

  add(file: string): void {
    if (isSource(file) && !this.#files.has(file)) this.#watch(file, stampOf(file));
    this.#files.add(file);
  }

  /** Why an edit of these files needs a restart, if it does. */
  async change(files: readonly string[]): Promise<string | undefined> {
    const input = files.find((file) => this.#files.has(file));
    return input === undefined ? this.packages.change(files) : `${relative(this.#cwd, input)} is read at the start`;
  }
}
