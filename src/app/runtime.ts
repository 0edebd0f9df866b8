import { Emitter } from '../container/resolution/dispatch.js';
import { Engine } from '../container/resolution/engine.js';
import { Requester } from '../container/resolution/requester.js';
import { accessFor } from '../container/resolver.js';
import type { Owner, Past } from '../container/wiring/model.js';
import { BootwrightError } from '../errors/error.js';
import type { Action } from '../hooks/hook.js';
import { within } from '../async/deadline.js';
import { lifecycle } from './lifecycle/actions.js';
import type { AppOptions, Timeouts } from './options.js';
import { Records } from './storage/records.js';
import { Catalog, type Entry } from './modules/catalog.js';
import { READY, type Level, type Run } from './lifecycle/instance.js';
import { memoryStore } from './storage/store.js';

/** A store gets at least this long, however little the hooks are given. */
const STORE_TIMEOUT = 30_000;

export function notRunning(): BootwrightError {
  return new BootwrightError('WRONG_STATE', 'The app is not running. Await app.start() first.');
}

/** The state that starting, stopping and switching share. */
export class Runtime {
  readonly options: AppOptions;
  readonly timeouts: Timeouts;
  readonly engine: Engine;
  readonly requester: Requester;
  readonly catalog: Catalog;
  readonly records: Records;
  readonly requestStop: () => void;
  /** The modules that are registered. They stay after a check or a stop, for `graph`, until the next start. */
  readonly runs = new Map<Entry, Run>();
  overrides: Owner | undefined;
  /** The boot order of `runs`, while it is known. */
  order: readonly Run[] | undefined;
  /** How far this start takes modules. */
  goal: Level = READY;
  startedAt = 0;
  /** While a stop is under way, failures in the background are collected for it. */
  stopFailures: BootwrightError[] | undefined;
  /** Ends when all that switches have retired is disposed. */
  retiring: Promise<void> = Promise.resolve();

  readonly #stage: Emitter;

  constructor(options: AppOptions, requestStop: () => void) {
    const { start = 30_000, stop = 10_000, drain = 5000 } = options.timeouts ?? {};
    this.options = options;
    this.timeouts = { start, stop, drain };
    this.requestStop = requestStop;
    this.catalog = new Catalog(options);
    this.records = new Records(options.store ?? memoryStore(), Math.max(start, STORE_TIMEOUT));
    this.engine = new Engine(accessFor, options.parameters as Record<string, unknown> | undefined);
    this.engine.refusal = notRunning;
    this.engine.linker.autowire = options.autowire ?? false;
    this.engine.disposer.patience = (work) =>
      within(stop, work, () => {
        throw new BootwrightError('TIMEOUT', `It did not finish disposal within ${stop} ms.`);
      });
    this.requester = new Requester(this.engine, this.engine.root);
    this.#stage = new Emitter(this.requester);
  }

  runOf({ name }: Owner): Run | undefined {
    const entry = name === undefined ? undefined : this.catalog.get(name);
    return entry && this.runs.get(entry);
  }

  /** Looks for plugins that were installed since the lists were made. */
  async refreshCatalog(): Promise<void> {
    await this.catalog.refresh();
    for (const [{ rank }, { owner }] of this.runs) owner.rank = rank;
  }

  publish<E>(hook: Action<[E]>, event: E): void {
    try {
      this.#stage.publish(hook, event);
    } catch (error) {
      // A failure to report a failure has nowhere left to go.
      if (hook.name !== lifecycle.failed.name) this.report(error as BootwrightError);
    }
  }

  /** Publishes a failure that no caller is waiting for. */
  report(error: BootwrightError): void {
    this.publish(lifecycle.failed, { error });
  }

  /** Resolves when the scopes and handlers in flight now have ended, or `timeouts.drain` has passed. */
  async drain(): Promise<void> {
    const { activity } = this.engine;
    if (activity.idle) return;
    let giveUp!: () => void;
    const drained = new Promise<void>((resolve) => (giveUp = activity.drain(resolve)));
    await within(this.timeouts.drain, drained, giveUp);
  }

  /** Disposes what a switch retired, once it has drained. Earlier switches go first: theirs are the consumers. */
  retire(past: Past): void {
    if (past.retired.length === 0) return this.engine.graph.release(past);
    this.retiring = Promise.all([this.retiring, this.drain()]).then(async () => {
      for (const failure of await this.engine.disposePast(past)) {
        this.stopFailures?.push(failure);
        this.report(failure);
      }
    });
  }
}
