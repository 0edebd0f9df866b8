import { within } from '../async/deadline.js';
import { Engine, type Host } from '../container/resolution/engine.js';
import { Site } from '../container/resolution/site.js';
import { accessFor } from '../container/resolver.js';
import type { Node, Owner } from '../container/wiring/model.js';
import { BootwrightError } from '../errors/error.js';
import { nameOf } from '../keys/key.js';
import { ModuleGraph } from './changes/module-graph.js';
import { RepeatLog } from './changes/repeats/log.js';
import { Retirement } from './changes/retirement.js';
import { lifecycle } from './lifecycle/actions.js';
import { Phases } from './lifecycle/phases.js';
import { Publisher } from './lifecycle/publisher.js';
import { Steps } from './lifecycle/steps.js';
import { Catalog } from './modules/catalog.js';
import type { AppOptions, Timeouts } from './options.js';
import { SettingsInForce } from './settings/in-force.js';
import { Secrets } from './settings/secrets.js';
import { Records } from './storage/records.js';
import { memoryStore } from './storage/store.js';

/** A call of the store may take at least this many milliseconds, even if the hooks' timeout is shorter. */
const STORE_TIMEOUT = 30_000;

export function notRunning(): BootwrightError {
  return new BootwrightError('WRONG_STATE', 'The app is not running. Await app.start() first.');
}

/** What holds from one start until its stop. */
export interface Session {
  /** Whether modules go on to `ready`. */
  readonly ready: boolean;
  /** Aborted when a stop is asked for. */
  readonly signal: AbortSignal;
}

/** The parts of one app, which every change works on. */
export class Runtime implements Host {
  readonly options: AppOptions;
  readonly timeouts: Timeouts;
  readonly engine: Engine;
  readonly root: Site;
  readonly catalog: Catalog;
  readonly records: Records;
  readonly settings: SettingsInForce;
  readonly secrets = new Secrets();
  readonly modules: ModuleGraph;
  readonly publisher: Publisher;
  readonly repeatLog: RepeatLog;
  readonly phases: Phases;
  readonly steps: Steps;
  readonly retirement: Retirement;
  /** The owner of the app's `overrides`, which the draft of a start sets. */
  overrides: Owner | undefined;
  #lastFailure: { readonly error: BootwrightError; readonly at: Date } | undefined;
  readonly #failed: () => void;

  /** `failed` is called when there is a new last failure. */
  constructor(options: AppOptions, requestStop: () => void, failed: () => void) {
    const { start = 30_000, stop = 10_000, drain = 5000 } = options.timeouts ?? {};
    const engine = new Engine(accessFor, options.parameters as Record<string, unknown> | undefined, this);
    engine.refuse(notRunning);
    engine.linker.autowire = options.autowire ?? false;
    this.#failed = failed;
    this.options = options;
    this.timeouts = { start, stop, drain };
    this.engine = engine;
    this.root = new Site(engine, engine.root);
    this.catalog = new Catalog(options);
    this.records = new Records(options.store ?? memoryStore(), Math.max(start, STORE_TIMEOUT), stop);
    this.settings = new SettingsInForce(engine);
    engine.wiring.parameters.onSettings = this.secrets.note;
    this.modules = new ModuleGraph(engine, this.catalog);
    this.publisher = new Publisher(this.root, this.secrets);
    this.repeatLog = new RepeatLog(this.publisher);
    this.phases = new Phases(engine, this.publisher, this.timeouts, this.repeatLog);
    this.steps = new Steps(engine, this.phases, requestStop, () => this.records.lockLost);
    this.retirement = new Retirement(engine, drain, (error) => this.report(error));
  }

  readonly limit = (work: PromiseLike<unknown>): PromiseLike<unknown> =>
    within(this.timeouts.stop, work, () => {
      throw new BootwrightError('TIMEOUT', `It did not finish disposal within ${this.timeouts.stop} ms.`);
    });

  isInterested(): boolean {
    return this.publisher.isHeard(lifecycle.built);
  }

  /**
   * The event is published once the call stack is empty, so that a handler can use services without being part of a
   * build.
   */
  built({ slot, module }: Node, start: number, duration: number, own: number): void {
    const event = { key: nameOf(slot.id), module, start, duration, own };
    queueMicrotask(() => this.publisher.publish(lifecycle.built, event));
  }

  report(error: BootwrightError): void {
    this.noteFailure(error);
    this.publisher.report(error);
  }

  get lastFailure(): { readonly error: BootwrightError; readonly at: Date } | undefined {
    return this.#lastFailure;
  }

  noteFailure(error: BootwrightError): void {
    this.#lastFailure = { error, at: new Date() };
    this.#failed();
  }
}
