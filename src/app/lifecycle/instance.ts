import { reachable } from '../../container/graph/components.js';
import { Owner } from '../../container/wiring/model.js';
import { BootwrightError } from '../../errors/error.js';
import type { Code, Entry } from '../modules/catalog.js';
import type { Module, ModuleContext } from '../modules/module.js';
import type { Phase } from './actions.js';
import { LazySignal } from './signal.js';

export type Cleanup = () => unknown;

const NONE: readonly never[] = [];

/** When a phase began, in milliseconds after the start of the app, and how long it took. */
export interface Timing {
  module: string;
  phase: Phase;
  start: number;
  duration: number;
}

/** A module's instance, or one of its boots. Its registrations, its signal and its clean-ups end together. */
export abstract class ModuleOwner extends Owner {
  readonly signal = new LazySignal();
  /** Latest last. */
  readonly cleanups: Cleanup[] = [];

  /** Where a clean-up goes that is deferred now, or `undefined` if it is too late. */
  get openCleanups(): Cleanup[] | undefined {
    return this.isOpen ? this.cleanups : undefined;
  }
}

/** A module from its `register` until it is switched off or replaced, or the app stops. */
export class ModuleInstance extends ModuleOwner implements Code {
  readonly entry: Entry;
  readonly definition: Module;
  readonly version: string | undefined;
  /** Its present boot, from the moment that begins until it has been taken down. */
  boot: Boot | undefined = undefined;
  /** The latest run of each phase. */
  readonly timings: Partial<Record<Phase, Timing>> = {};
  #isChecked = false;
  #isOff = false;

  constructor({ entry, definition, version }: Code, revision: number) {
    super(entry, revision);
    this.entry = entry;
    this.definition = definition;
    this.version = version;
  }

  override get awaitsCheck(): boolean {
    return !this.#isChecked;
  }

  override get isOff(): boolean {
    return this.#isOff;
  }

  /**
   * At a start every `register` comes before any `boot`. So in a switch a boot's binding gives way, and that boot runs
   * again.
   */
  override displaces(rival: Owner): boolean {
    return rival !== rival.module;
  }

  /** Whether its present boot has finished `boot`. */
  get isBooted(): boolean {
    return this.boot?.isBooted === true;
  }

  passCheck(): void {
    this.#isChecked = true;
  }

  /** From now on a failure of the module's handlers is only reported, since its being off is the likely cause. */
  switchOff(): void {
    this.#isOff = true;
  }

  /** Tells the module's hooks to give up what they are doing. */
  abort(reason: unknown): void {
    this.signal.abort(reason);
    this.boot?.signal.abort(reason);
  }
}

/** A module that is registered for a moment, in a draft that is never committed. Its bindings win over all others. */
export class GuestInstance extends ModuleInstance {
  override displaces(rival: Owner): boolean {
    return rival !== this;
  }
}

/** One run of a module's `boot` and `ready`, with what they read and registered. A reboot makes a new one. */
export class Boot extends ModuleOwner {
  readonly instance: ModuleInstance;
  /**
   * It is `preparing` through `upgrade`, `activate` and the eager builds. A module without a `ready` hook stays
   * `booted`.
   */
  stage: 'preparing' | 'booting' | 'booted' | 'readying' | 'ready' | 'down' = 'preparing';
  /** The phases on the way up that it has begun, in order. */
  phasesBegun: readonly Phase[] = NONE;
  /** Whether the `boot` hook ended early and is to be repeated. It may have opened what only `shutdown` closes. */
  isCutShort = false;
  /** The context of its hooks, once one has been run. */
  context: ModuleContext | undefined = undefined;
  /** The clean-ups that `ready` deferred. They run before the others, and at a stop before the drain. */
  readonly readyCleanups: Cleanup[] = [];
  readonly #requiredBy: (instance: ModuleInstance) => readonly ModuleInstance[];

  constructor(
    instance: ModuleInstance,
    revision: number,
    requiredBy: (it: ModuleInstance) => readonly ModuleInstance[],
  ) {
    super(instance.entry, revision, instance);
    this.instance = instance;
    this.#requiredBy = requiredBy;
  }

  beginPhase(phase: Phase): void {
    // `push` would reserve room for sixteen more, for each of thousands of modules.
    this.phasesBegun = this.phasesBegun.concat(phase);
  }

  get isBooted(): boolean {
    return this.stage === 'booted' || this.stage === 'readying' || this.stage === 'ready';
  }

  override get openCleanups(): Cleanup[] | undefined {
    if (this.stage === 'down') return undefined;
    return this.stage === 'readying' ? this.readyCleanups : this.cleanups;
  }

  override get awaitsCheck(): boolean {
    return false;
  }

  override get isOff(): boolean {
    return this.instance.isOff;
  }

  /**
   * This boot, and those of the modules that it requires. Rebooting one of those would undo what this boot registers.
   */
  override get fixedReaders(): readonly Owner[] {
    const boots = [...reachable([this.instance], this.#requiredBy)].flatMap(({ boot }) => boot ?? []);
    // At a start every `boot` comes before any `ready`. So a module that is ready has to reboot, to see what this
    // `boot` adds.
    return this.isBooted || this.stage === 'down' ? boots : boots.filter(({ stage }) => stage !== 'ready');
  }
}

/** The error for a context that is used after its time. */
export function contextEnded({ name, module }: Owner): BootwrightError {
  const why = module.isOpen ? 'has been shut down since this context was made, so it' : 'is off, so its context';
  return new BootwrightError('MODULE_OFF', `Module "${name}" ${why} takes no more registrations.`, { module: name });
}

/** Makes an owner's context refuse registrations. */
export function closeContext(owner: ModuleOwner): void {
  owner.refuse(() => contextEnded(owner));
}
