import { withMembers } from '../app/modules/module.js';
import { together } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';
import { BootwrightError, lifecycle, type Key, type Module, type ModuleContext, type Scope } from '../index.js';
import { Leftovers } from './leftovers.js';
import { startAround, type StartedModule, type StartModuleOptions } from './start-module.js';

/** An app in which a plugin is taken through steps, while all that it opens or fails in is noted. */
export class Trial {
  readonly started: StartedModule;
  /** The plugin as the app has it. */
  readonly subject: Module;
  /** The app's plugins. A step may add to them. */
  readonly plugins: Module[];
  /** Whether the plugin has had a singleton or a handler, or has run a `shutdown` or a clean-up. */
  keepsState = false;
  readonly #keys: ReadonlySet<Key>;
  readonly #leftovers: Leftovers;
  readonly #failures: BootwrightError[] = [];
  #request: Scope | undefined;

  static async begin(plugin: Module, options: StartModuleOptions): Promise<Trial> {
    const [keys, leftovers] = [new Set<Key>(), new Leftovers()];
    const plugins = [notingKeys(plugin, keys)];
    try {
      return new Trial(
        await leftovers.around(() => startAround(plugins[0]!, options, plugins)),
        plugins,
        keys,
        leftovers,
      );
    } catch (error) {
      await leftovers.collect();
      throw error;
    }
  }

  private constructor(started: StartedModule, plugins: Module[], keys: ReadonlySet<Key>, leftovers: Leftovers) {
    this.started = started;
    this.subject = plugins[0]!;
    this.plugins = plugins;
    this.#keys = keys;
    this.#leftovers = leftovers;
    const { app } = started;
    const { name } = this.subject;
    app.on(lifecycle.failed, ({ error }) => void this.#failures.push(error));
    app.on(lifecycle.switched, () => {
      const { bindings, handlers } = app.graph();
      // A contributed value, such as a route, is only handed on.
      const singletons = bindings.filter(
        (it) => it.lifetime === 'singleton' && (it.role !== 'contribute' || it.kind !== 'value'),
      );
      this.keepsState ||= [...singletons, ...handlers].some(({ module }) => module === name);
    });
    app.on(lifecycle.phaseStarted, ({ module, phase }) => {
      this.keepsState ||= module === name && (phase === 'shutdown' || phase === 'cleanup');
    });
  }

  /** If the step fails, this stops the app and throws. `what` ends the sentence "It failed when it was …". */
  async step(what: string, work: () => Promise<unknown>, fix?: string): Promise<void> {
    try {
      await this.#leftovers.watch(work);
    } catch (cause) {
      await this.#stop();
      const { name } = this.subject;
      const message = `Plugin "${name}" failed when it was ${what}: ${messageOf(cause)}${fix ? `\n  ${fix}` : ''}`;
      throw new BootwrightError('MODULE_FAILED', message, { cause, module: name });
    }
  }

  /**
   * A scope for the caller to dispose. If a step fails first, it is disposed here, so that the stop need not wait for
   * it.
   */
  openRequest(): Scope {
    return (this.#request = this.started.createScope());
  }

  /** Builds the singletons that the plugin's `register` has bound. */
  async buildSingletons(): Promise<void> {
    for (const key of this.#keys) {
      const { lifetime, kind } = this.started.describe(key) ?? {};
      if (lifetime === 'singleton' && kind !== 'alias') await this.started.getAsync(key);
    }
  }

  /** Whether nothing has failed, and all that the steps opened is closed. What is open may yet be another module's. */
  async isClean(): Promise<boolean> {
    return this.#failures.length === 0 && (await this.#leftovers.look()).length === 0;
  }

  /** Stops the app. Throws if something failed in the background, or is still open. */
  async end(): Promise<void> {
    const { name } = this.subject;
    const left = (await this.#stop()).map((it) => new BootwrightError('LEFT_BEHIND', it, { module: name }));
    if (this.#failures.length > 0)
      throw together('MODULE_FAILED', `Plugin "${name}" did not come and go cleanly`, this.#failures);
    const advice = 'Close each in c.defer() or in a disposer';
    if (left.length > 0) throw together('LEFT_BEHIND', `Plugin "${name}" has left things behind. ${advice}`, left);
  }

  /**
   * Gives what is still open after a stop. The stop closes what is another module's, such as a pool that the plugin has
   * used.
   */
  async #stop(): Promise<string[]> {
    const note = (error: BootwrightError): void => void this.#failures.push(error);
    await this.#request?.dispose().catch(note);
    await this.started.app.stop().catch(note);
    return this.#leftovers.collect();
  }
}

/** The graph has only the names of keys, so the keys themselves are taken as they are bound. */
function notingKeys(plugin: Module, keys: Set<Key>): Module {
  const register = (c: ModuleContext): ReturnType<NonNullable<Module['register']>> => {
    const bind = c.bind.bind(c);
    Object.assign(c, { bind: (key: string) => (keys.add(key), bind(key)) });
    return plugin.register?.(c);
  };
  return withMembers(plugin, { register });
}
