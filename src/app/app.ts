import { ListenerFace } from '../container/listening.js';

import type { Public } from '../container/resolver.js';
import { aBoolean, aName, expect, expectOptions } from '../errors/arguments.js';
import type { BootwrightError } from '../errors/error.js';
import { Conductor } from './conductor.js';
import type { AppGraph } from './drawing.js';
import { expectAppOptions, type AppOptions } from './options.js';
import type { Entry, ModuleState } from './roster.js';
import { switchOff, switchOn } from './switching.js';
import { uninstall } from './uninstall.js';

/** An application. It resolves while it runs; handlers added with `on` last across restarts. */
export interface App extends Public<AppFace> {}

export interface ModuleStatus {
  name: string;
  version: string | undefined;
  state: ModuleState;
  /** Why it is `failed`. */
  error?: BootwrightError;
}

/** Makes an app from modules. Nothing runs until `check` or `start`. */
export function createApp(options: AppOptions = {}): App {
  expectAppOptions('createApp()', options);
  return new AppFace(new Conductor(options));
}

export class AppFace extends ListenerFace {
  readonly #conductor: Conductor;

  /** @internal */
  constructor(conductor: Conductor) {
    super(conductor.runtime.site);
    this.#conductor = conductor;
  }

  /** Every problem of the modules that are on, as a list. It builds nothing and runs only `register`. */
  check(): Promise<BootwrightError[]> {
    return this.#conductor.check();
  }

  /** Checks the wiring and boots the modules. If that fails, it undoes everything. A running app is left as it is. */
  async start(options?: { ready?: boolean }): Promise<void> {
    expectOptions('start()', options, { ready: aBoolean });
    return this.#conductor.start(options?.ready ?? true);
  }

  /** Shuts the modules down and disposes all that was built. It goes on past failures, then throws them together. */
  stop(): Promise<void> {
    return this.#conductor.stop();
  }

  /** Switches a module on, with what it requires. If that fails, the old wiring and instances are back. */
  activate(name: string): Promise<void> {
    return this.#switch(name, (entry) => switchOn(this.#conductor.runtime, [entry], { locked: true }));
  }

  /** Switches a module off. It is refused while others need it, unless `cascade` switches those off first. */
  async deactivate(name: string, options?: { cascade?: boolean }): Promise<void> {
    expectOptions('deactivate()', options, { cascade: aBoolean });
    return this.#switch(name, (entry) => switchOff(this.#conductor.runtime, [entry], { cascade: options?.cascade }));
  }

  /** Runs `uninstall` of a module that is off, and deletes its record. */
  uninstall(name: string): Promise<void> {
    return this.#switch(name, (entry) => uninstall(this.#conductor.runtime, entry));
  }

  /** The modules in list order. It knows the store's state from the first `check` or `start` on. */
  status(): ModuleStatus[] {
    return this.#conductor.runtime.roster.entries.map(({ name, version, state, error }) =>
      error ? { name, version, state, error } : { name, version, state },
    );
  }

  /** The wiring as plain data. Before any `check` or `start`, it runs `register` of the listed `modules`. */
  graph(): AppGraph {
    return this.#conductor.graph();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #switch(name: string, change: (entry: Entry) => Promise<void>): Promise<void> {
    expect('The name of a module', aName, name);
    return this.#conductor.switch(name, change);
  }
}
