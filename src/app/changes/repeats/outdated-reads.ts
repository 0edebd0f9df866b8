import type { Boot } from '../../lifecycle/instance.js';
import type { Runtime } from '../../runtime.js';
import { namesOf } from '../goal.js';
import type { Plan } from '../plan.js';

/** Repeats the boots that have read something which a later boot then changed, by registering in `boot` or `ready`. */
export class OutdatedReads {
  readonly #runtime: Runtime;
  readonly #plan: Plan;
  /**
   * Each round so far, as text. If the same boots are outdated twice among the same modules, they outdate one another.
   */
  readonly #rounds = new Set<string>();

  constructor(runtime: Runtime, plan: Plan) {
    this.#runtime = runtime;
    this.#plan = plan;
  }

  /** Withdraws such boots from the draft. Says whether there were any. */
  withdraw(): boolean {
    const { reboots, draft } = this.#plan;
    const outdatings = reboots.takeOutdatings();
    if (outdatings.length === 0) return false;
    const readers = this.#runtime.modules.inOrder(outdatings.map(({ boot }) => (boot as Boot).instance));
    const round = `${draft.added.length} added, ${draft.removed.length} removed: ${namesOf(readers)}`;
    if (this.#rounds.has(round)) {
      reboots.reportMissed(outdatings, 'each of their boots changes what another has read');
      return false;
    }
    this.#rounds.add(round);
    reboots.withdraw(outdatings);
    return true;
  }
}
