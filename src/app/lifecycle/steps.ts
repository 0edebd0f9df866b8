import { abandon, isThenable } from '../../async/thenables.js';
import { runAs } from '../../async/tracer.js';
import type { Engine } from '../../container/resolution/engine.js';
import { Request } from '../../container/resolution/request.js';
import { Site } from '../../container/resolution/site.js';
import { viewFrom } from '../../container/resolution/view.js';
import type { Owner, Slot } from '../../container/wiring/model.js';
import { invalid } from '../../errors/arguments.js';
import type { BootwrightError } from '../../errors/error.js';
import type { ModuleContext } from '../modules/module.js';
import type { Phase } from './actions.js';
import { Context } from './context.js';
import { closeContext, type Boot, type Cleanup, type ModuleOwner, type ModuleInstance } from './instance.js';
import { phaseFailure, type Phases } from './phases.js';
import { LazySignal } from './signal.js';

/** A step gives a promise only if it has to wait. */
export type Step = Promise<void> | undefined;

const ONCE_ONLY = new Set<Phase>(['activate', 'upgrade', 'deactivate', 'uninstall']);

/**
 * The steps of one module's life, in their order. A step up throws when it fails. A step down never
 * stops at a failure, and adds it to the list that it is given.
 */
export class Steps {
  readonly #engine: Engine;
  readonly #phases: Phases;
  readonly #requestStop: () => void;
  readonly #lockLost: () => AbortSignal | undefined;

  constructor(engine: Engine, phases: Phases, requestStop: () => void, lockLost: () => AbortSignal | undefined) {
    this.#lockLost = lockLost;
    this.#engine = engine;
    this.#phases = phases;
    this.#requestStop = requestStop;
  }

  /** Must be called within the engine's `register`. Gives the error, if there is one. */
  register(instance: ModuleInstance): BootwrightError | undefined {
    const { definition, entry, signal } = instance;
    if (!definition.register) return undefined;
    const began = performance.now();
    try {
      const context = this.#context(instance, signal);
      expectSynchronous(runAs(this.#engine.stack.tracer, instance, () => definition.register!(context)));
      return undefined;
    } catch (thrown) {
      return phaseFailure(entry.name, 'register', thrown);
    } finally {
      this.#phases.noteTiming(instance, 'register', began);
    }
  }

  upgrade(boot: Boot, from: string): Step {
    const { definition } = boot.instance;
    return definition.upgrade && this.#up(boot, 'upgrade', () => definition.upgrade!(this.#contextOf(boot), from));
  }

  activate(boot: Boot): Step {
    return this.#hookUp(boot, 'activate');
  }

  /**
   * Builds eager singletons, one after another. That is no read by the module, so it does not reboot when they change.
   */
  buildEager(boot: Boot, slots: readonly Slot[], revision?: number): Step {
    // A timeout must not abort the signal of a boot that goes on running.
    const signal = boot.isBooted ? new LazySignal() : boot.signal;
    boot.beginPhase('eager');
    return this.#phases.run(boot, 'eager', signal, () => this.build(boot.module, slots), revision);
  }

  async build(owner: Owner, slots: readonly Slot[]): Promise<void> {
    const site = new Site(this.#engine, owner);
    const { entered } = this.#engine.stack;
    for (const slot of slots)
      await new Request(site, viewFrom(site, entered)).produceAsync((request) => request.nodeIn(slot));
  }

  boot(boot: Boot): Step {
    boot.stage = 'booting';
    return andThen(this.#hookUp(boot, 'boot'), () => (boot.stage = 'booted'));
  }

  ready(boot: Boot): Step {
    boot.stage = 'readying';
    return andThen(this.#hookUp(boot, 'ready'), () => (boot.stage = 'ready'));
  }

  /** The first step down: aborts the boot's signal and runs the clean-ups of `ready`. */
  unready(boot: Boot, failures: BootwrightError[]): Step {
    boot.signal.abort();
    if (boot.isBooted) boot.stage = 'booted';
    return this.#cleanUp(boot, boot.readyCleanups, failures);
  }

  /** The second step down: `shutdown`, if the module booted, and the other clean-ups of the boot. */
  shutDown(boot: Boot, failures: BootwrightError[]): Step {
    const down = (): Step => andThen(this.#cleanUp(boot, boot.cleanups, failures), () => (boot.stage = 'down'));
    // A `boot` that was cut short may not have opened what `shutdown` closes, so a failure of that `shutdown` is
    // dropped.
    const shutdown =
      boot.isBooted || boot.isCutShort ? this.down(boot, 'shutdown', boot.isBooted ? failures : []) : undefined;
    return shutdown ? shutdown.then(down) : down();
  }

  /** Runs a hook on the way down. It gets a signal of its own, since those of the way up are aborted by then. */
  down(owner: ModuleOwner, hook: 'shutdown' | 'deactivate' | 'uninstall', failures: BootwrightError[]): Step {
    const { definition } = owner.module as ModuleInstance;
    if (!definition[hook]) return undefined;
    const signal = new LazySignal();
    const work = (): unknown => definition[hook]!(this.#context(owner, signal));
    return andThen(
      attempt(failures, () => this.#run(owner, hook, signal, work)),
      () => signal.abort(),
    );
  }

  /** The last step: the clean-ups of `register` run, and the module's contexts refuse further registrations. */
  close(instance: ModuleInstance, failures: BootwrightError[]): Step {
    instance.signal.abort();
    return andThen(this.#cleanUp(instance, instance.cleanups, failures), () => closeContext(instance));
  }

  #hookUp(boot: Boot, hook: 'activate' | 'boot' | 'ready'): Step {
    const { definition } = boot.instance;
    return definition[hook] && this.#up(boot, hook, () => definition[hook]!(this.#contextOf(boot)));
  }

  #up(boot: Boot, phase: Phase, work: () => unknown): Step {
    boot.beginPhase(phase);
    return this.#run(boot, phase, boot.signal, work);
  }

  /**
   * If the store's lock is lost, another process may run the same once-only hook. So the loss aborts that hook's
   * signal.
   */
  #run(owner: ModuleOwner, phase: Phase, signal: LazySignal, work: () => unknown): Step {
    const lost = ONCE_ONLY.has(phase) ? this.#lockLost() : undefined;
    if (!lost) return this.#phases.run(owner, phase, signal, work);
    const abort = (): void => signal.abort(lost.reason);
    return this.#phases.run(owner, phase, signal, async () => {
      lost.throwIfAborted();
      lost.addEventListener('abort', abort);
      try {
        await work();
      } finally {
        lost.removeEventListener('abort', abort);
      }
    });
  }

  #cleanUp(owner: ModuleOwner, cleanups: Cleanup[], failures: BootwrightError[]): Step {
    if (cleanups.length === 0) return undefined;
    return (async () => {
      for (let due = cleanups.pop(); due; due = cleanups.pop())
        await attempt(failures, () => this.#phases.run(owner, 'cleanup', owner.signal, due));
    })();
  }

  #contextOf(boot: Boot): ModuleContext {
    return (boot.context ??= this.#context(boot, boot.signal));
  }

  #context(owner: ModuleOwner, signal: LazySignal): ModuleContext {
    return new Context(new Site(this.#engine, owner), signal, this.#requestStop);
  }
}

/** Runs a step whose failure stops nothing, and joins `failures`. */
export function attempt(failures: BootwrightError[], step: () => Promise<unknown> | undefined): Step {
  return catching(step, (error) => failures.push(error));
}

/** Runs a step, and gives its failure to `failed`, whether it throws or rejects. */
export function catching(step: () => Promise<unknown> | undefined, failed: (error: BootwrightError) => void): Step {
  try {
    return step()?.then(() => {}, failed);
  } catch (error) {
    failed(error as BootwrightError);
    return undefined;
  }
}

export function expectSynchronous(result: unknown): void {
  if (!isThenable(result)) return;
  abandon(result);
  throw invalid(
    'register must be synchronous, but it returned a promise. Move async work to boot or toAsyncFactory().',
  );
}

/**
 * Calls `next` after the step. It makes no promise for a synchronous step, since an app may have thousands of those.
 */
export function andThen(step: Step, next: () => unknown): Step {
  return step ? step.then(() => void next()) : void next();
}
