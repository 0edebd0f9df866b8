import { expectModule, isLazy, withMembers } from '../../app/modules/module.js';
import { isObject } from '../../errors/arguments.js';
import type { App, AppOptions, Module } from '../../index.js';

/** Tells the app's modules among the things that files export. */
export class Listed {
  readonly #app: App;
  /** Every definition that has been a module's, since files that were not evaluated again still hold earlier ones. */
  readonly #known = new WeakSet<object>();
  readonly #current = new Map<string, Module>();
  /** The names of the modules that the config holds itself. The others are loaded on demand. */
  readonly #direct: ReadonlySet<string>;

  static async of(app: App, { modules = [], plugins = [] }: AppOptions): Promise<Listed> {
    const all = [...modules, ...(typeof plugins === 'function' ? await plugins() : plugins)];
    return new Listed(
      app,
      all.filter((it) => !isLazy(it)),
    );
  }

  constructor(app: App, modules: readonly Module[]) {
    this.#app = app;
    this.#direct = new Set(modules.map(({ name }) => name));
    this.#take(modules);
  }

  has(value: unknown): value is Module {
    return isObject(value) && this.#known.has(value);
  }

  /** Whether it is a module, or a list of nothing else. */
  isModules(value: unknown): boolean {
    return Array.isArray(value) ? value.length > 0 && value.every((it) => this.isModules(it)) : this.has(value);
  }

  /** A quick test that spares most files the reading of their importers. */
  mayBe(value: unknown): boolean {
    return typeof value === 'object' && value !== null && (Array.isArray(value) || 'name' in value);
  }

  /** Takes the default export of a file that was imported on demand for the plugin of its name, if there is one. */
  adopt(value: unknown): boolean {
    const name = isObject(value) ? value.name : undefined;
    if (this.#direct.has(name as string) || !this.#app.status().some((it) => it.name === name)) return false;
    this.#known.add(value as object);
    return true;
  }

  /** The modules in `after` that stand where those of `before` did, or `undefined` if it differs in another way. */
  successors(before: unknown, after: unknown): Module[] | undefined {
    if (Object.is(before, after)) return [];
    if (this.has(before))
      return isObject(after) && after.name === before.name ? [after as unknown as Module] : undefined;
    if (!Array.isArray(before) || !Array.isArray(after) || before.length !== after.length) return undefined;
    const found = before.map((it, index) => this.successors(it, after[index]));
    return found.includes(undefined) ? undefined : (found as Module[][]).flat();
  }

  /** A plugin keeps the version and the description of its package. */
  async replace(modules: readonly Module[]): Promise<void> {
    const fresh = [...new Set(modules)].filter((it) => this.#current.get(it.name) !== it);
    const [first, ...more] = fresh.map((module) => {
      const { version = module.version, description } = this.#app.status().find(({ name }) => name === module.name)!;
      if (this.#direct.has(module.name)) return module;
      expectModule(module);
      return { description, ...withMembers(module, { version }) };
    });
    if (first) await this.#app.replace(first, ...more);
    this.#take(fresh);
  }

  #take(modules: readonly Module[]): void {
    for (const module of modules) {
      this.#known.add(module);
      this.#current.set(module.name, module);
    }
  }
}
