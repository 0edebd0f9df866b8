import { ListenerFace } from '../container/listening.js';
import { RegistryFace } from '../container/registry.js';
import type { Public } from '../container/resolver.js';
import { APP_CONTROL } from '../container/wiring/recipe.js';
import type { Tree } from '../container/wiring/trees.js';
import { aBoolean, aName, expect, expectOptions, invalid, type Rule } from '../errors/arguments.js';
import type { BootwrightError } from '../errors/error.js';
import { Controller } from './controller.js';
import type { AppGraph } from './inspection/graph.js';
import type { ModuleOverview } from './inspection/overview.js';
import type { Preview } from './inspection/preview.js';
import type { Entry } from './modules/catalog.js';
import { expectModule, type Module } from './modules/module.js';
import { configure, copyOfChanges, describeSettings, reload, storeUntried } from './operations/configure.js';
import { aPreviewKind, previewSettings, previewSwitch, type PreviewKind } from './operations/previews.js';
import { replace, restart, switchOff, switchOn } from './operations/switches.js';
import { uninstall } from './operations/uninstall.js';
import { upgrade } from './operations/upgrade.js';
import { expectAppOptions, type AppOptions, type Foreign } from './options.js';
import type { Runtime, Session } from './runtime.js';
import type { Proposal } from './settings/proposal.js';
import type { ModuleSettings } from './settings/view.js';
import type { AppStatus, ModuleStatus } from './status.js';
import type { AsyncContext } from './supervision/suspects.js';
import { SUPERVISOR, type Supervisor } from './supervision/supervisor.js';

const aListOfNames: Rule = ['an array of names', (value) => Array.isArray(value) && value.every(aName[1])];

/** What a module may call through `AppControl`. */
const CONTROL_METHODS = [
  'activate',
  'deactivate',
  'upgrade',
  'restart',
  'configure',
  'reload',
  'preview',
  'settings',
  'overview',
  'check',
  'graph',
  'redact',
] as const;
export type ControlMethod = (typeof CONTROL_METHODS)[number];

/** An application. It resolves while it runs; handlers added with `on` last across restarts. */
export interface App extends Public<AppFace> {}

/** Makes an app from modules. Nothing runs until `check` or `start`. */
export function createApp(options: AppOptions = {}): App {
  expectAppOptions('createApp()', options);
  return new AppFace(new Controller(options));
}

export class AppFace extends ListenerFace {
  readonly #controller: Controller;

  /** @internal */
  constructor(controller: Controller) {
    super(controller.runtime.root);
    this.#controller = controller;
    const control = Object.fromEntries(CONTROL_METHODS.map((name) => [name, this[name].bind(this)]));
    new RegistryFace(controller.runtime.root).bind(APP_CONTROL).toValue(control);
  }

  /** It is `stopping` from the moment that a stop is asked for, and stays `running` through a switch. */
  get state(): AppStatus['state'] {
    return this.#controller.state;
  }

  /** Every problem of the modules that are on, as a list. It builds nothing and runs only `register`. */
  check(): Promise<BootwrightError[]> {
    return this.#controller.check();
  }

  /** Checks the wiring and boots the modules. If that fails, it undoes everything. A running app is left as it is. */
  async start(options?: { ready?: boolean }): Promise<void> {
    expectOptions('start()', options, { ready: aBoolean });
    return this.#controller.start(options?.ready ?? true);
  }

  /** Shuts the modules down and disposes all that was built. It goes on past failures, then throws them together. */
  stop(): Promise<void> {
    return this.#controller.stop();
  }

  /** Switches a module on, with what it requires. If that fails, the old wiring and instances are back. */
  activate(name: string): Promise<void> {
    return this.#switch(name, (runtime, session, entry) =>
      switchOn(runtime, session, { recording: 'switch', on: [entry] }),
    );
  }

  /** Switches a module off. It is refused while others need it, unless `cascade` switches those off first. */
  async deactivate(name: string, options?: { cascade?: boolean }): Promise<void> {
    expectOptions('deactivate()', options, { cascade: aBoolean });
    return this.#switch(name, (runtime, session, entry) =>
      switchOff(runtime, session, { recording: 'switch', off: [entry], cascade: options?.cascade }),
    );
  }

  /**
   * Gives the modules of these names other code, in one switch. It runs `upgrade` where the version is newer, and
   * never `activate` or `deactivate`. If anything fails, the old code serves on.
   */
  async replace(module: Module | Foreign, ...more: Array<Module | Foreign>): Promise<void> {
    const modules = [module, ...more];
    modules.forEach((it) => expectModule(it));
    const names = modules.map(({ name }) => name);
    const twice = names.find((name, index) => names.indexOf(name) !== index);
    if (twice !== undefined) throw invalid(`replace() was given two modules named "${twice}".`, twice);
    return this.#controller.switch(names, (session) => replace(this.#controller.runtime, session, modules));
  }

  /**
   * Loads the installed version of these discovered plugins, and replaces them with it in one switch. The processes
   * that share the store follow. If anything fails, the old code serves on.
   */
  async upgrade(name: string, ...more: string[]): Promise<void> {
    const names = [...new Set([name, ...more])];
    for (const it of names) expect('The name of a module', aName, it);
    const { runtime } = this.#controller;
    return this.#controller.switch([], async (session) => {
      await runtime.catalog.refresh();
      const entries = names.map((it) => runtime.catalog.require(it));
      await upgrade(runtime, session, entries, { recording: 'switch' });
    });
  }

  /**
   * Takes a module down and up again in this process, with new instances of its services. It runs neither `deactivate`
   * nor `activate`, and changes no record. If it fails, the old instances serve on.
   */
  async restart(name: string): Promise<void> {
    expect('The name of a module', aName, name);
    const { runtime } = this.#controller;
    return this.#controller.inspect([name], (session) => restart(runtime, session, runtime.catalog.require(name)));
  }

  /**
   * Changes stored settings, in one switch: the schemas check them, what has read them is rebuilt or rebooted, and only
   * then are they stored. `undefined` removes a stored value. If anything fails, nothing has changed. The plugins in
   * `upgrade` are upgraded in the same switch, for a new version that needs other values than the old.
   */
  async configure(changes: object, options?: { upgrade?: readonly string[] }): Promise<void> {
    expectOptions('configure()', options, { upgrade: aListOfNames });
    await this.changeSettings(changes, options?.upgrade);
  }

  /** Reads the config files again in this process, and applies what has changed as `configure` does. */
  reload(): Promise<void> {
    return this.#controller.inspect([], (session) => reload(this.#controller.runtime, session));
  }

  /**
   * The settings of one module, or of all that should be on, with where each value comes from. Secrets have no value
   * here. To ask a module that is off, this loads its code and runs its `register`.
   */
  async settings(name?: string): Promise<ModuleSettings[]> {
    if (name !== undefined) expect('The name of a module', aName, name);
    const { runtime } = this.#controller;
    return this.#controller.onWiring(name === undefined ? [] : [name], () => describeSettings(runtime, name));
  }

  /** The error without the values of secret settings, for a log. It is the same error if it holds none, and else a copy. */
  redact<T>(error: T): T {
    return this.#controller.runtime.secrets.hide(error);
  }

  /** What a change of settings would do. It changes nothing and builds nothing. */
  preview(kind: 'configure', changes: object): Promise<Preview>;
  /** What a restart or an upgrade would do. It changes nothing and builds nothing, but loads and registers the code. */
  preview(kind: 'restart' | 'upgrade', name: string): Promise<Preview>;
  /** What a switch would do. It changes nothing and builds nothing, but loads and registers what would come on. */
  preview(kind: 'activate' | 'deactivate', name: string, options?: { cascade?: boolean }): Promise<Preview>;
  async preview(kind: PreviewKind, subject: string | object, options?: { cascade?: boolean }): Promise<Preview> {
    expect('The first argument of preview()', aPreviewKind, kind);
    expectOptions('preview()', options, { cascade: aBoolean });
    const { runtime } = this.#controller;
    if (kind === 'configure') {
      const changes = copyOfChanges(subject);
      return this.#controller.inspect([], () => previewSettings(runtime, changes));
    }
    expect('The name of a module', aName, subject);
    const name = subject as string;
    return this.#controller.inspect([name], () => previewSwitch(runtime, kind, name, options?.cascade));
  }

  /** Runs `uninstall` of a module that is off, once its earlier instances are disposed, and forgets its version and settings. */
  uninstall(name: string): Promise<void> {
    return this.#switch(name, uninstall);
  }

  /** The modules in list order. It knows the store's state from the first `check` or `start` on. */
  status(): ModuleStatus[] {
    return this.#controller.status();
  }

  /** Like `status`, with the installed and stored versions, and with what each running process has. */
  overview(): Promise<ModuleOverview[]> {
    return this.#controller.overview();
  }

  /** The wiring as plain data. Before any `check` or `start`, it runs `register` of the listed `modules`. */
  graph(): AppGraph {
    return this.#controller.graph();
  }

  /**
   * For `run`, which may be of another installed copy.
   * @internal
   */
  get stopTimeout(): number {
    return this.#controller.runtime.timeouts.stop;
  }

  /**
   * `configure` for the command, which needs to know what was changed.
   * @internal
   */
  async changeSettings(given: object, upgraded: readonly string[] = []): Promise<Proposal> {
    const changes = copyOfChanges(given);
    const { runtime } = this.#controller;
    return this.#controller.switch([], async (session) => {
      await runtime.catalog.refresh();
      const entries = [...new Set(upgraded)].map((name) => runtime.catalog.require(name));
      return configure(runtime, session, changes, entries);
    });
  }

  /**
   * For the command, when the app does not start with the settings that it has.
   * @internal
   */
  storeSettings(changes: Tree): Promise<Proposal> {
    const { runtime } = this.#controller;
    return this.#controller.onWiring([], () => runtime.records.locked(() => storeUntried(runtime, changes)));
  }

  /** @internal */
  get supervise(): AppOptions['supervise'] {
    return this.#controller.runtime.options.supervise;
  }

  /** @internal */
  [SUPERVISOR](context: AsyncContext): Supervisor {
    return this.#controller.supervisor(context);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #switch(
    name: string,
    change: (runtime: Runtime, session: Session, entry: Entry) => Promise<void>,
  ): Promise<void> {
    expect('The name of a module', aName, name);
    const { runtime } = this.#controller;
    return this.#controller.switch([name], (session) => change(runtime, session, runtime.catalog.require(name)));
  }
}
