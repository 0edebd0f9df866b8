// Finds the plugin that a stray error has come from: by the async context in which it arose, and by its stack.

import type { Tracer } from '../../async/tracer.js';
import { Owner } from '../../container/wiring/model.js';
import { BootwrightError } from '../../errors/error.js';
import { stackOf } from '../../errors/thrown.js';
import { ModuleInstance, type Boot } from '../lifecycle/instance.js';
import type { Entry } from '../modules/catalog.js';
import { PLACES, type Module } from '../modules/module.js';
import type { Runtime } from '../runtime.js';

/** The part of a plugin's life that some code belongs to: a boot, all of its time on, or the import of its code. */
export type Suspect = Boot | ModuleInstance | Import;

/** What is needed of Node's `AsyncLocalStorage`. */
export interface AsyncContext {
  getStore(): Suspect | undefined;
  run<T>(suspect: Suspect | undefined, work: () => T): T;
}

/** The import of one version of a plugin. */
export class Import {
  readonly name: string;
  /** What the import gave, once it has ended. */
  definition: Module | undefined = undefined;

  constructor({ name }: Entry) {
    this.name = name;
  }
}

export class Suspects implements Tracer {
  readonly #runtime: Runtime;
  readonly #context: AsyncContext;

  constructor(runtime: Runtime, context: AsyncContext) {
    this.#runtime = runtime;
    this.#context = context;
  }

  follows(owner: object | undefined): owner is Suspect {
    if (!(owner instanceof Owner)) return owner instanceof Import;
    return owner.module instanceof ModuleInstance && owner.module.entry.isPlugin;
  }

  runAs<T>(owner: object | undefined, work: () => T): T {
    const suspect = this.follows(owner) ? owner : undefined;
    return suspect === this.#context.getStore() ? work() : this.#context.run(suspect, work);
  }

  /**
   * Must be called in the error's own async context. A rejection is the fault of the code that did not await it, which
   * the context names. An exception is the fault of the code that threw it. That may be a listener which another
   * module's code has called, so there the stack comes first.
   */
  trace(thrown: unknown, isRejection: boolean): { entry: Entry; suspect: Suspect | undefined } | undefined {
    const { catalog, modules } = this.#runtime;
    const suspect = this.#context.getStore();
    const inContext = suspect && catalog.get(suspect.name!);
    const entry = (isRejection ? inContext : undefined) ?? this.#namedBy(thrown) ?? inContext;
    return entry && { entry, suspect: entry === inContext ? suspect : modules.get(entry) };
  }

  /** Whether the suspect is part of the plugin as that runs now. */
  isCurrent(suspect: Suspect): boolean {
    const { catalog, modules } = this.#runtime;
    const running = modules.get(catalog.get(suspect.name!));
    if (!running) return false;
    return suspect instanceof Import
      ? suspect.definition === running.definition
      : [running, running.boot].includes(suspect);
  }

  /** Of several plugins on the stack, the outermost one has called the others, and should have caught the error. */
  #namedBy(thrown: unknown): Entry | undefined {
    const plugins = this.#runtime.catalog.entries.filter(({ isPlugin }) => isPlugin);
    const frames = stackOf(thrown).match(/^\s+at .*/gm) ?? [];
    const [outermost] = frames.toReversed().flatMap((frame) => pluginAt(frame, plugins) ?? []);
    const isOfHandler = thrown instanceof BootwrightError && thrown.code === 'HANDLER_FAILED';
    return (isOfHandler ? plugins.find(({ name }) => name === thrown.module) : undefined) ?? outermost;
  }
}

/** One plugin's folder may lie in another's. Then the longer path counts. */
function pluginAt(frame: string, plugins: readonly Entry[]): Entry | undefined {
  const matches = plugins.flatMap((entry) => {
    const places = (Reflect.get(entry.listing, PLACES) as readonly string[] | undefined) ?? [];
    return places.filter((place) => frame.includes(place)).map(({ length }) => ({ entry, length }));
  });
  return matches.toSorted((a, b) => b.length - a.length)[0]?.entry;
}
