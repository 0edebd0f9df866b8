import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { dependencyNames, locate, manifestIn } from '../../node/plugins/installation.js';

/** What npm, pnpm and Yarn write in node_modules when an install is done. */
const RECEIPTS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

interface State {
  /** The parts of the app's package.json that say how files are loaded. */
  readonly rules: string;
  /** Of its installed dependencies. Plugins are left out, since `upgrade` swaps those. */
  readonly versions: ReadonlyMap<string, unknown>;
}

/** Node reads each package.json once, and also remembers that one was missing. So only a restart takes in a change. */
export class Packages {
  /** The files that are written when they change. */
  readonly files: readonly string[];
  readonly #cwd: string;
  readonly #atStart: State;

  static async of(cwd: string): Promise<Packages> {
    return new Packages(cwd, await stateOf(cwd));
  }

  constructor(cwd: string, atStart: State) {
    this.#cwd = cwd;
    this.#atStart = atStart;
    const receipts = modulesFolders(cwd).flatMap((folder) => RECEIPTS.map((name) => join(folder, name)));
    this.files = [join(cwd, 'package.json'), ...receipts];
  }

  /** Why the app needs a restart, if it does. A package that is missing may only be in the middle of an install. */
  async change(): Promise<string | undefined> {
    const { rules, versions } = await stateOf(this.#cwd);
    if (rules !== this.#atStart.rules) return 'package.json is read at the start';
    const changed = [...versions].find(([name, version]) => this.#atStart.versions.get(name) !== version);
    return changed && `${changed.join(' ')} has been installed`;
  }
}

async function stateOf(cwd: string): Promise<State> {
  const manifest = await manifestIn(cwd);
  const { type, imports, exports } = manifest;
  const installed = dependencyNames(manifest).map(async (name): Promise<Array<[string, unknown]>> => {
    const found = await locate(cwd, name).catch(() => undefined);
    if (!found) return [];
    const { version, bootwright } = await manifestIn(found.folder);
    return version === undefined || bootwright !== undefined ? [] : [[name, version]];
  });
  return { rules: JSON.stringify([type, imports, exports]), versions: new Map((await Promise.all(installed)).flat()) };
}

function modulesFolders(folder: string): string[] {
  const above = dirname(folder) === folder ? [] : modulesFolders(dirname(folder));
  return [join(folder, 'node_modules'), ...above].filter((it) => existsSync(it));
}
