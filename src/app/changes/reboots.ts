import type { Outdating } from '../../container/graph/graph.js';
import { BootwrightError } from '../../errors/error.js';
import { FOREVER, isEnded } from '../../revisions/span.js';
import type { Boot } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';
import type { Draft } from './draft.js';
import { namesOf } from './goal.js';
import { becauseOutdated } from './repeats/reasons.js';

/** Finds the boots that have read what a change alters, and withdraws them from its draft. */
export class Reboots {
  readonly #runtime: Runtime;
  readonly #draft: Draft;

  constructor(runtime: Runtime, draft: Draft) {
    this.#runtime = runtime;
    this.#draft = draft;
  }

  /**
   * Withdraws the boots that have read what the draft changed, those of replaced code, and any that are down. `event`
   * says what has changed the draft, in case one of those boots is new and so is repeated.
   */
  plan(event?: string): void {
    const { modules } = this.#runtime;
    const down = [...modules.all.filter(({ boot }) => boot?.stage === 'down'), ...this.#draft.removed];
    const boots = down.flatMap(({ boot }) => (boot && !isEnded(boot) ? boot : []));
    const withdrawals = boots.map((boot) => ({
      boot,
      revision: FOREVER,
      source: undefined,
      by: undefined,
      isMissed: false,
    }));
    this.withdraw([...withdrawals, ...this.takeOutdatings()], event);
  }

  /** Withdrawing a boot takes away what it registered, which may outdate further boots. Those are withdrawn too. */
  withdraw(first: readonly Outdating[], event = 'another hook was repeated'): void {
    for (let outdatings = first; outdatings.length > 0; outdatings = this.takeOutdatings()) {
      for (const it of outdatings) this.#runtime.repeatLog.expect(it.boot as Boot, becauseOutdated(it, event));
      this.#draft.withdrawBoots(new Map(outdatings.map(({ boot, revision }) => [boot as Boot, revision])));
    }
  }

  /** The boots that have been outdated since the last call. Those that a reboot cannot mend are reported instead. */
  takeOutdatings(): Outdating[] {
    const outdatings = this.#runtime.engine.graph.takeOutdatings().filter(({ boot }) => !isEnded(boot));
    this.reportMissed(
      outdatings.filter(({ isMissed }) => isMissed),
      'the registering boot would go down with it',
    );
    return outdatings.filter(({ isMissed }) => !isMissed);
  }

  reportMissed(outdatings: readonly Outdating[], reason: string): void {
    if (outdatings.length === 0) return;
    const owners = [...new Set(outdatings.map(({ boot, by = boot }) => by.module))];
    const readers = new Set(outdatings.map(({ boot }) => boot.module));
    const what = `The boot of ${namesOf(owners)} registered something that ${namesOf(readers)} had read before`;
    const message = `${what}. A reboot cannot mend that, since ${reason}. Move the registration to register.`;
    this.#runtime.report(new BootwrightError('CYCLE', message, { module: owners[0]!.name }));
  }
}
