import { aList, expect } from '../../errors/arguments.js';
import { BootwrightError, wrap } from '../../errors/error.js';
import { didYouMean } from '../../errors/suggest.js';
import { expectModule, expectPlugin, isLazy, moduleIn, type Module, type Plugin } from './module.js';
import type { AppOptions } from '../options.js';

/** Whether a module is switched on, and if so, whether it could be started. */
export type ModuleState = 'on' | 'off' | 'failed';

/** One module or plugin in the app's lists, whether it is on or not. */
export class Entry {
  readonly name: string;
  readonly isPlugin: boolean;
  rank = 0;
  state: ModuleState = 'off';
  error: BootwrightError | undefined;
  /** Missing until a lazy plugin is loaded. */
  module: Module | undefined;
  readonly #source: Plugin;

  constructor(source: Plugin, isPlugin: boolean) {
    this.name = source.name;
    this.isPlugin = isPlugin;
    this.#source = source;
    if (!isLazy(source)) this.module = source;
    this.set(isPlugin ? 'off' : 'on');
  }

  get version(): string | undefined {
    return this.#source.version ?? this.module?.version;
  }

  /** What is known to be wrong with the plugin before it is loaded. */
  get defect(): BootwrightError | undefined {
    return isLazy(this.#source) ? this.#source.error : undefined;
  }

  set(state: ModuleState, error = this.defect): void {
    this.state = error ? 'failed' : state;
    this.error = error;
  }

  async load(): Promise<Module> {
    const source = this.#source;
    if (this.defect) throw this.defect;
    try {
      return (this.module ??= isLazy(source) ? moduleIn(await source.load(), this.name) : source);
    } catch (error) {
      throw wrap('INVALID_PLUGIN', `Plugin "${this.name}" could not be loaded`, error, this.name);
    }
  }
}

/** The app's lists: modules, then plugins. */
export class Catalog {
  entries: readonly Entry[] = [];
  #byName = new Map<string, Entry>();
  readonly #modules: readonly Entry[];
  readonly #find: Exclude<AppOptions['plugins'], readonly Plugin[]>;

  constructor({ modules = [], plugins = [] }: AppOptions) {
    modules.forEach((module) => expectModule(module));
    this.#modules = modules.map((module) => new Entry(module, false));
    this.#find = typeof plugins === 'function' ? plugins : undefined;
    this.#list(typeof plugins === 'function' ? [] : plugins);
  }

  get(name: string): Entry | undefined {
    return this.#byName.get(name);
  }

  require(name: string): Entry {
    const entry = this.get(name);
    if (entry) return entry;
    throw new BootwrightError('UNKNOWN_MODULE', `There is no module named "${name}".${this.suggest(name)}`, {
      module: name,
    });
  }

  suggest(name: string): string {
    return didYouMean(name, this.#byName.keys());
  }

  /** Asks for the plugins again, if they come from a function. */
  async refresh(): Promise<void> {
    if (!this.#find) return;
    const plugins = await this.#find();
    expect('What "plugins" returns', aList, plugins);
    this.#list(plugins);
  }

  #list(plugins: readonly Plugin[]): void {
    plugins.forEach(expectPlugin);
    const unclaimed = new Map(this.#byName);
    const found = plugins.map((plugin) => {
      const known = unclaimed.get(plugin.name);
      unclaimed.delete(plugin.name);
      // Loaded code cannot be replaced, so it must keep the version that it was loaded as.
      if (known?.isPlugin && known.module) return known;
      const entry = new Entry(plugin, true);
      if (known?.error && !known.defect) entry.set('failed', known.error);
      return entry;
    });
    // Loaded plugins keep their order, even one whose package has gone since.
    const kept = this.entries.filter((entry) => entry.isPlugin && entry.module);
    const queue = [...kept];
    const merged = found.flatMap((entry) => (kept.includes(entry) ? queue.splice(0, queue.indexOf(entry) + 1) : entry));

    const entries = [...this.#modules, ...merged, ...queue];
    const byName = new Map<string, Entry>();
    for (const entry of entries) {
      if (byName.has(entry.name)) {
        const message = `Two modules are named "${entry.name}". Each name may be listed once, in "modules" or in "plugins".`;
        throw new BootwrightError('DUPLICATE_MODULE', message, { module: entry.name });
      }
      byName.set(entry.name, entry);
    }
    entries.forEach((entry, rank) => (entry.rank = rank));
    this.entries = entries;
    this.#byName = byName;
  }
}
