import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { stampOf } from '../../node/loading/stamp.js';
import { dependencyNames, locate, manifestIn } from '../../node/plugins/installation.js';
import { decodeText } from '../../node/text.js';

/** What npm, pnpm and Yarn write in node_modules when an install is done. */
const RECEIPTS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

type Watch = (file: string, stamp: string) => void;

/** Node reads each package.json once, and also remembers that one was missing. So only a restart takes in a change. */
export class Packages {
  readonly #cwd: string;
  readonly #watch: Watch;
  readonly #receipts: readonly string[];
  /** Of the app's installed dependencies. Plugins are left out, since `upgrade` swaps those. */
  #versions: ReadonlyMap<string, unknown> = new Map();
  /** For the package.json of the app and of each linked package, the parts that say how files are loaded. */
  readonly #rules = new Map<string, string>();
  readonly #seenFolders = new Set<string>();

  /** `watch` is told of each file that is written when the packages change. */
  static async of(cwd: string, watch: Watch): Promise<Packages> {
    const packages = new Packages(cwd, watch);
    packages.#versions = await versionsIn(cwd);
    return packages;
  }

  private constructor(cwd: string, watch: Watch) {
    this.#cwd = cwd;
    this.#watch = watch;
    this.#receipts = modulesFolders(cwd).flatMap((folder) => RECEIPTS.map((name) => join(folder, name)));
    for (const file of this.#receipts) watch(file, stampOf(file));
    this.#add(join(cwd, 'package.json'));
  }

  /** Takes in the package that one of the app's source files belongs to. */
  note(file: string): void {
    const folder = dirname(file);
    if (this.#seenFolders.has(folder)) return;
    this.#seenFolders.add(folder);
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) this.#add(manifest);
    else this.note(folder);
  }

  /**
   * Why an edit of these files needs a restart, if it does. A missing package may only be in the middle of an install.
   */
  async change(files: readonly string[]): Promise<string | undefined> {
    const edited = files.find((file) => this.#rules.has(file) && this.#rules.get(file) !== rulesIn(file));
    if (edited !== undefined) return `${relative(this.#cwd, edited)} is read at the start`;
    if (!files.some((file) => this.#rules.has(file) || this.#receipts.includes(file))) return undefined;
    const changed = [...(await versionsIn(this.#cwd))].find(([name, version]) => this.#versions.get(name) !== version);
    return changed && `${changed.join(' ')} has been installed`;
  }

  #add(manifest: string): void {
    if (this.#rules.has(manifest)) return;
    this.#watch(manifest, stampOf(manifest));
    this.#rules.set(manifest, rulesIn(manifest));
  }
}

/** A package.json that is missing or broken has none. */
function rulesIn(manifest: string): string {
  try {
    const { type, main, imports, exports } = JSON.parse(decodeText(readFileSync(manifest))) as Record<string, unknown>;
    return JSON.stringify({ type, main, imports, exports });
  } catch {
    return '{}';
  }
}

async function versionsIn(cwd: string): Promise<Map<string, unknown>> {
  const installed = dependencyNames(manifestIn(cwd)).map(async (name): Promise<Array<[string, unknown]>> => {
    const found = await locate(cwd, name).catch(() => undefined);
    if (!found) return [];
    const { version, bootwright } = manifestIn(found.folder);
    return version === undefined || bootwright !== undefined ? [] : [[name, version]];
  });
  return new Map((await Promise.all(installed)).flat());
}

function modulesFolders(folder: string): string[] {
  const above = dirname(folder) === folder ? [] : modulesFolders(dirname(folder));
  return [join(folder, 'node_modules'), ...above].filter((it) => existsSync(it));
}
