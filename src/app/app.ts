import { ListenerFace } from '../container/listening.js';

import type { Public } from '../container/resolver.js';
import { aBoolean, aName, expect, expectOptions } from '../errors/arguments.js';
import type { BootwrightError } from '../errors/error.js';
import { Controller } from './controller.js';
import type { AppGraph } from './inspection/graph.js';
import { expectAppOptions, type AppOptions } from './options.js';
import type { Entry, ModuleState } from './modules/catalog.js';
import { switchOff, switchOn } from './changes/switching.js';
import { uninstall } from './changes/uninstall.js';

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
  return new AppFace(new Controller(options));
}

export class AppFace extends ListenerFace {
  readonly #controller: Controller;

  /** @internal */
  constructor(controller: Controller) {
    super(controller.runtime.requester);
    this.#controller = controller;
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
    return this.#switch(name, (entry) => switchOn(this.#controller.runtime, [entry], { locked: true }));
  }

  /** Switches a module off. It is refused while others need it, unless `cascade` switches those off first. */
  async deactivate(name: string, options?: { cascade?: boolean }): Promise<void> {
    expectOptions('deactivate()', options, { cascade: aBoolean });
    return this.#switch(name, (entry) => switchOff(this.#controller.runtime, [entry], { cascade: options?.cascade }));
  }

  /** Runs `uninstall` of a module that is off, and deletes its record. */
  uninstall(name: string): Promise<void> {
    return this.#switch(name, (entry) => uninstall(this.#controller.runtime, entry));
  }

  /** The modules in list order. It knows the store's state from the first `check` or `start` on. */
  status(): ModuleStatus[] {
    return this.#controller.runtime.catalog.entries.map(({ name, version, state, error }) =>
      error ? { name, version, state, error } : { name, version, state },
    );
  }

  /** The wiring as plain data. Before any `check` or `start`, it runs `register` of the listed `modules`. */
  graph(): AppGraph {
    return this.#controller.graph();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #switch(name: string, change: (entry: Entry) => Promise<void>): Promise<void> {
    expect('The name of a module', aName, name);
    return this.#controller.switch(name, change);
  }
}
