import type { Reading } from '../../container/graph/graph.js';
import { RegistryFace } from '../../container/registry.js';
import type { Engine } from '../../container/resolution/engine.js';
import { Requester } from '../../container/resolution/requester.js';
import { Owner, type Registration } from '../../container/wiring/model.js';
import { abandon, aFunction, expect } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { nextSequence } from '../../hooks/ordered-list.js';
import type { Phase } from './actions.js';
import type { Module, ModuleContext } from '../modules/module.js';
import type { Entry } from '../modules/catalog.js';

/** How far up a module is. A clean-up runs when the module leaves the level that it was deferred for. */
export const REGISTERED = 0;
export const BOOTED = 1;
export const READY = 2;
export type Level = typeof REGISTERED | typeof BOOTED | typeof READY;

/** When a phase began, in milliseconds after the start of the app, and how long it took. */
export interface Timing {
  module: string;
  phase: Phase;
  start: number;
  duration: number;
}

/** A module from its `register` until it is switched off or the app stops. */
export class Run {
  readonly entry: Entry;
  readonly module: Module;
  readonly owner: Owner;
  readonly requester: Requester;
  readonly context: ModuleContext;
  level: Level = REGISTERED;
  /** The level that the module should be at. A switch brings it back there. */
  goal: Level = REGISTERED;
  reading: Reading | undefined = undefined;
  /** Its `activate` has finished, and is not recorded yet. */
  activated = false;
  /** The level that clean-ups are deferred for now. */
  deferring: Level = REGISTERED;
  readonly cleanups: Array<{ level: Level; cleanup: () => unknown }> = [];
  /** The latest of each phase. */
  timings: Timing[] = [];
  #lateFrom = Infinity;
  #controller: AbortController | undefined;
  #abortReason: (() => unknown) | undefined;

  constructor(entry: Entry, engine: Engine, requestStop: () => void) {
    this.entry = entry;
    this.module = entry.module!;
    this.owner = new Owner(entry.name, entry.rank);
    this.requester = new Requester(engine, this.owner);
    this.context = new Context(this, requestStop);
  }

  get name(): string {
    return this.entry.name;
  }

  /** Made on demand: most modules never ask, and a controller costs more than the rest of their boot. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abortReason && !this.#controller.signal.aborted) this.#controller.abort(this.#abortReason());
    return this.#controller.signal;
  }

  abort(reason: () => unknown = () => undefined): void {
    this.#abortReason ??= reason;
    this.#controller?.abort(this.#abortReason());
  }

  /** Aborts the signal, and starts on a fresh one. */
  renewSignal(): void {
    this.abort();
    this.#controller = this.#abortReason = undefined;
  }

  /** From here on, registrations belong to one boot, and go when the module is booted again. */
  endRegistration(): void {
    if (!this.owner.late) this.#lateFrom = nextSequence();
    this.owner.late = true;
    this.deferring = BOOTED;
  }

  get lateRegistrations(): Registration[] {
    return this.owner.registrations.filter(({ sequence }) => sequence > this.#lateFrom);
  }

  close(): void {
    const { name } = this;
    this.abort();
    this.owner.refusal = () =>
      new BootwrightError('MODULE_OFF', `Module "${name}" is off, so its context takes no more registrations.`, {
        module: name,
      });
  }
}

class Context extends RegistryFace implements ModuleContext {
  readonly requestStop: () => void;
  readonly #run: Run;

  constructor(run: Run, requestStop: () => void) {
    super(run.requester);
    this.#run = run;
    this.requestStop = requestStop;
  }

  get signal(): AbortSignal {
    return this.#run.signal;
  }

  defer(cleanup: () => unknown): void {
    expect('The argument of defer()', aFunction, cleanup);
    const { owner, cleanups, deferring } = this.#run;
    if (!owner.refusal) return void cleanups.push({ level: deferring, cleanup });
    // A hook that outlived its timeout has opened something that nothing else would close.
    abandon(Promise.resolve().then(cleanup));
    throw owner.refusal();
  }
}
