import { within } from '../../async/deadline.js';
import { unlessAborted } from '../../async/turns.js';
import type { RevisionFilter } from '../../container/resolution/activity.js';
import type { Engine } from '../../container/resolution/engine.js';
import type { Node } from '../../container/wiring/model.js';
import type { BootwrightError } from '../../errors/error.js';

/** Disposes what changes have retired, once the work that still sees it has drained. */
export class Retirement {
  readonly #engine: Engine;
  readonly #drainTimeout: number;
  readonly #report: (error: BootwrightError) => void;
  #done: Promise<void> = Promise.resolve();
  readonly #listeners = new Set<BootwrightError[]>();

  constructor(engine: Engine, drainTimeout: number, report: (error: BootwrightError) => void) {
    this.#engine = engine;
    this.#drainTimeout = drainTimeout;
    this.#report = report;
  }

  /** Resolves when no scope is open and no handler runs in the selected revisions, or `timeouts.drain` has passed. */
  async drain(selects: RevisionFilter): Promise<void> {
    const { activity } = this.#engine;
    if (!activity.isBusy(selects)) return;
    let giveUp!: () => void;
    const drained = new Promise<void>((resolve) => (giveUp = activity.whenIdle(selects, resolve)));
    await within(this.#drainTimeout, drained, giveUp);
  }

  /**
   * Disposes what only the revisions before the committed one have. Earlier changes go first, since their instances may
   * use later ones'.
   */
  schedule(): void {
    const { committed } = this.#engine.revisions;
    this.#done = Promise.all([this.#done, this.drain((revision) => revision < committed)]).then(async () => {
      for (const failure of await this.#engine.disposeRetired(committed)) {
        for (const failures of this.#listeners) failures.push(failure);
        this.#report(failure);
      }
    });
  }

  /** Waits until all that is scheduled has been disposed, and gives the failures that came up meanwhile. */
  async finished(): Promise<BootwrightError[]> {
    const failures: BootwrightError[] = [];
    this.#listeners.add(failures);
    await this.#done;
    this.#listeners.delete(failures);
    return failures;
  }

  /** Waits for the work that began before these modules were switched off, if that may still be using them. */
  async drainOf(names: readonly string[], signal: AbortSignal): Promise<void> {
    const isInUse = this.#engine.wiring.editedAfter(0).some(({ owner }) => owner.isOff && names.includes(owner.name!));
    if (isInUse) await unlessAborted(this.finished(), signal);
  }

  /** Whether one of these modules is off, and a service that it built or decorated has yet to be disposed. */
  holdsInstancesOf(names: ReadonlySet<string>): boolean {
    const { graph, disposer } = this.#engine;
    const isTheirs = ({ binding, decorators = [] }: Node): boolean =>
      [binding, ...decorators].some((it) => it?.owner.isOff && names.has(it.owner.name!));
    return [...graph.retired].some((node) => isTheirs(node) && disposer.awaitsDisposal(node));
  }
}
