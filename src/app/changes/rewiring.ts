import type { Past, Registration, Slot } from '../../container/wiring/model.js';
import type { BootwrightError } from '../../errors/error.js';
import { nextSequence } from '../../hooks/ordered-list.js';
import { inOrder } from './order.js';
import { buildEager, eagerOwnerOf, raise, shutDown, unready } from '../lifecycle/phases.js';
import { BOOTED, READY, REGISTERED, type Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

/** A module that could not be brought up, and why. */
export interface Casualty {
  readonly run: Run;
  readonly error: BootwrightError;
}

/** One change to a running app's wiring, from its first registration to its commit or rollback. */
export class Rewiring {
  /** The modules that it began to boot. */
  readonly booted = new Set<Run>();
  readonly #runtime: Runtime;
  readonly #failures: BootwrightError[];
  readonly #draft: Past;
  readonly #beganAt = nextSequence();
  /** What earlier boots had registered, taken out to be registered again. */
  readonly #withdrawn: Registration[] = [];

  /** Failures of modules going down join `failures`, and stop nothing. */
  constructor(runtime: Runtime, failures: BootwrightError[]) {
    const { graph } = runtime.engine;
    graph.begin();
    this.#runtime = runtime;
    this.#failures = failures;
    this.#draft = graph.draft!;
  }

  /**
   * Shuts down the modules that read something that changed, and brings every module back to its goal,
   * in boot order. A `boot` can register more, so it looks again after each step.
   */
  async settle(beforeBoot?: (run: Run) => Promise<void>): Promise<Casualty | undefined> {
    const runtime = this.#runtime;
    for (;;) {
      await this.#takeDownStale();
      const eager = this.#eagerDue();
      const runs = [...runtime.runs.values()];
      const toBoot = runs.filter((run) => (run.level === REGISTERED ? run.goal > REGISTERED : eager.has(run)));
      const [run] = inOrder(runtime, toBoot.length > 0 ? toBoot : runs.filter(({ level, goal }) => level < goal));
      if (!run) return undefined;
      try {
        if (run.level === REGISTERED) await this.#boot(run, beforeBoot);
        else if (toBoot.length > 0) await buildEager(runtime, run, eager.get(run)!);
        else await raise(runtime, run, READY);
      } catch (error) {
        return { run, error: error as BootwrightError };
      }
    }
  }

  commit(): void {
    this.#runtime.order = undefined;
    this.#runtime.retire(this.#runtime.engine.graph.commit());
  }

  /** Puts the old wiring and instances back. The modules in `booted` must be down. */
  rollBack(undo: () => void): void {
    const { graph, wiring } = this.#runtime.engine;
    const past = graph.rollBack(() => {
      wiring.setAll(
        [...this.booted].flatMap((run) => run.lateRegistrations),
        false,
      );
      wiring.setAll(this.#withdrawn, true);
      undo();
    });
    this.#runtime.retire(past);
  }

  async #takeDownStale(): Promise<void> {
    const runtime = this.#runtime;
    for (;;) {
      const runs = [...runtime.runs.values()];
      this.#withdrawLate(runs.filter((run) => run.level === REGISTERED && run.goal > REGISTERED));
      const stale = runs.filter(({ reading }) => reading?.stale);
      if (stale.length === 0) return;
      for (const run of inOrder(runtime, stale).toReversed()) {
        run.requester.pinned = this.#draft.generation;
        run.requester.watched = true;
        await takeDown(runtime, run, this.#failures);
        run.requester.pinned = undefined;
        run.requester.watched = false;
      }
    }
  }

  #withdrawLate(runs: readonly Run[]): void {
    const late = runs.flatMap((run) => run.lateRegistrations);
    this.#withdrawn.push(...late.filter(({ sequence }) => sequence < this.#beganAt));
    this.#runtime.engine.wiring.setAll(late, false);
  }

  /** The eager services that the change has left unbuilt, by module. */
  #eagerDue(): Map<Run, Slot[]> {
    const due = new Map<Run, Slot[]>();
    for (const slot of this.#draft.nodes.keys()) {
      const owner = slot.node?.built ? undefined : eagerOwnerOf(slot);
      const run = owner && this.#runtime.runOf(owner);
      if (run) due.set(run, [...(due.get(run) ?? []), slot]);
    }
    return due;
  }

  async #boot(run: Run, beforeBoot: ((run: Run) => Promise<void>) | undefined): Promise<void> {
    this.booted.add(run);
    run.endRegistration();
    await beforeBoot?.(run);
    await raise(this.#runtime, run, BOOTED);
  }
}

/** Takes a module all the way down to where it is only registered. */
export async function takeDown(runtime: Runtime, run: Run, failures: BootwrightError[]): Promise<void> {
  await unready(runtime, run, failures);
  await shutDown(runtime, run, failures);
}
