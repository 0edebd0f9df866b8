import { aList, aName, expect } from '../../errors/arguments.js';
import { BootwrightError, restartNeeded, wrap } from '../../errors/error.js';
import { didYouMean } from '../../errors/suggest.js';
import {
  expectModule,
  expectPlugin,
  isLazy,
  moduleIn,
  RELIST,
  type LazyPlugin,
  type Module,
  type Plugin,
} from './module.js';
import type { AppOptions } from '../options.js';
import type { ModuleState, ModuleStatus } from '../status.js';

/** A module's code, as it is to run under an entry of the lists. */
export interface Code {
  readonly entry: Entry;
  readonly definition: Module;
  readonly version: string | undefined;
  /** The listing that an upgrade has loaded it from. */
  readonly source?: Plugin;
}

/** Why a module that should be on is not. */
export interface Failure {
  readonly error: BootwrightError;
  /**
   * Set if the module failed only for lacking a key or another module. It says whether the latest wiring has that by
   * now.
   */
  readonly isCured?: (() => boolean) | undefined;
}

/** One module or plugin in the app's lists, whether it is on or not. */
export class Entry {
  readonly name: string;
  readonly isPlugin: boolean;
  /** Its place in the lists. The catalog sets it. */
  rank = 0;
  /** The supervisor sets it. */
  lastFailure: ModuleStatus['lastFailure'] = undefined;
  #listing: Plugin;
  /** Where its present code is from. */
  #source: Plugin;
  #module: Module | undefined;
  #isOn: boolean;
  #failure: Failure | undefined;

  constructor(source: Plugin, isPlugin: boolean) {
    this.name = source.name;
    this.isPlugin = isPlugin;
    this.#listing = this.#source = source;
    this.#module = isLazy(source) ? undefined : source;
    this.#isOn = !isPlugin;
  }

  get version(): string | undefined {
    return this.#source.version ?? this.#module?.version;
  }

  /** The module as the app's lists last gave it. After an install, that may be newer than the code that is loaded. */
  get listing(): Plugin {
    return this.#listing;
  }

  /** Whether its code is that of a lazy listing, as opposed to a module that the app gave. */
  get isListedCode(): boolean {
    return isLazy(this.#source);
  }

  /** Missing until a lazy plugin is loaded. */
  get code(): Code | undefined {
    return this.#module && { entry: this, definition: this.#module, version: this.version };
  }

  get isLoaded(): boolean {
    return this.#module !== undefined;
  }

  get state(): ModuleState {
    return this.failure ? 'failed' : this.#isOn ? 'on' : 'off';
  }

  get failure(): Failure | undefined {
    const defect = this.#defect;
    return this.#failure ?? (defect && { error: defect });
  }

  /** `hide` takes the secrets out of an error. */
  statusWith(hide: (error: BootwrightError) => BootwrightError): ModuleStatus {
    const { name, version, state, failure, lastFailure } = this;
    const description = [this.#module, this.#source].map((it) => it?.description).find(aName[1]);
    return {
      name,
      version,
      ...(description && { description }),
      state,
      ...(failure && { error: hide(failure.error) }),
      ...(lastFailure && { lastFailure: { ...lastFailure, error: hide(lastFailure.error) } }),
    };
  }

  switchTo(state: 'on' | 'off'): void {
    this.#isOn = state === 'on';
    this.#failure = undefined;
  }

  fail(failure: Failure): void {
    this.#isOn = false;
    this.#failure = failure;
  }

  /** Takes a new listing. Code that is loaded already stays, with its version, until an upgrade. */
  relist(listing: Plugin): void {
    this.#listing = listing;
    if (!this.isLoaded) this.replace(listing);
  }

  /** Gives the entry other code, or a listing to load it from. */
  replace(source: Plugin, module = isLazy(source) ? undefined : source): void {
    if (this.#defect) this.#failure = undefined;
    this.#source = source;
    this.#module = module;
  }

  /** Drops the code of a listing, so that whatever is installed by then is loaded when the plugin next comes on. */
  unload(): void {
    if (this.isListedCode) this.replace(this.#listing);
  }

  async load(): Promise<void> {
    const source = this.#source;
    if (this.#defect) throw this.#defect;
    try {
      this.#module ??= isLazy(source) ? moduleIn(await source.load(), this.name) : source;
    } catch (error) {
      if (error instanceof BootwrightError && error.code === 'RESTART_NEEDED') throw error;
      throw wrap('INVALID_PLUGIN', `Plugin "${this.name}" could not be loaded`, error, this.name);
    }
  }

  /** What is known to be wrong with the plugin before it is loaded. */
  get #defect(): BootwrightError | undefined {
    return this.#module ? undefined : (this.#source as LazyPlugin).error;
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
    this.#find = typeof plugins === 'function' ? plugins : relisting(plugins);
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

  /** Asks for the plugins again, if they come from a function or were discovered. */
  async refresh(): Promise<void> {
    if (!this.#find) return;
    const plugins = await this.#find();
    expect('What "plugins" returns', aList, plugins);
    this.#list(plugins);
  }

  #list(plugins: readonly Plugin[]): void {
    plugins.forEach(expectPlugin);
    // Loaded plugins keep their order, even one whose package has gone since.
    const kept = this.entries.filter((entry) => entry.isPlugin && entry.isLoaded);
    const unclaimed = new Map(this.#byName);
    const found = plugins.map((plugin) => {
      const known = unclaimed.get(plugin.name);
      unclaimed.delete(plugin.name);
      if (!known?.isPlugin) return new Entry(plugin, true);
      known.relist(plugin);
      return known;
    });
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

export function notDiscovered(name: string): BootwrightError {
  return restartNeeded(name, 'the app imports it itself, and does not discover it');
}

type Relist = () => Promise<readonly Plugin[]>;

/**
 * If some of the plugins were discovered, this gives a function that lists them again, as they are installed by then.
 */
function relisting(given: readonly Plugin[]): Relist | undefined {
  const relistOf = (plugin: Plugin): Relist | undefined => Reflect.get(Object(plugin), RELIST) as Relist | undefined;
  const plugins = [...given];
  const relists = new Set(plugins.flatMap((plugin) => relistOf(plugin) ?? []));
  if (relists.size === 0) return undefined;
  return async () => {
    const lists = new Map<Relist | undefined, readonly Plugin[]>();
    for (const relist of relists) lists.set(relist, await relist());
    return plugins.map((plugin) => lists.get(relistOf(plugin))?.find(({ name }) => name === plugin.name) ?? plugin);
  };
}
