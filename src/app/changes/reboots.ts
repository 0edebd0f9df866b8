import type { Outdating } from '../../container/graph/graph.js';
import { BootwrightError } from '../../errors/error.js';
import { FOREVER, isEnded } from '../../revisions/span.js';
import type { Boot } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';
import type { Draft } from './draft.js';
import { namesOf } from './goal.js';

/** Decides which boots a change runs again, and withdraws them from its draft. */
export class Reboots {
  readonly #runtime: Runtime;
  readonly #draft: Draft;
  /** The sets of modules that registrations made in boots have rebooted so far. One that comes again is a circle. */
  readonly #rounds = new Set<string>();

  constructor(runtime: Runtime, draft: Draft) {
    this.#runtime = runtime;
    this.#draft = draft;
  }

  /** Withdraws the boots that have read what the draft changed, those of replaced code, and any that are down. */
  plan(): void {
    const { modules } = this.#runtime;
    const down = [...modules.all.filter(({ boot }) => boot?.stage === 'down'), ...this.#draft.removed];
    this.#rounds.clear();
    this.#withdraw([
      ...down.flatMap(({ boot }) =>
        boot && !isEnded(boot) ? { boot, revision: FOREVER, by: undefined, isMissed: false } : [],
      ),
      ...this.#outdatings(),
    ]);
  }

  /** Withdraws the boots that have read what later boots then changed. Says whether there were any. */
  followBoots(): boolean {
    const outdatings = this.#outdatings();
    const round = namesOf(this.#runtime.modules.inOrder(outdatings.map(({ boot }) => (boot as Boot).instance)));
    if (this.#rounds.has(round)) {
      this.#reportMissed(outdatings, 'each of their boots changes what another has read');
      return false;
    }
    this.#rounds.add(round);
    this.#withdraw(outdatings);
    return outdatings.length > 0;
  }

  #withdraw(first: readonly Outdating[]): void {
    for (let outdatings = first; outdatings.length > 0; outdatings = this.#outdatings()) {
      this.#draft.withdrawBoots(new Map(outdatings.map(({ boot, revision }) => [boot as Boot, revision])));
    }
  }

  /** Those that a reboot can mend. */
  #outdatings(): Outdating[] {
    const outdatings = this.#runtime.engine.graph.takeOutdatings().filter(({ boot }) => !isEnded(boot));
    this.#reportMissed(
      outdatings.filter(({ isMissed }) => isMissed),
      'the registering boot would go down with it',
    );
    return outdatings.filter(({ isMissed }) => !isMissed);
  }

  #reportMissed(outdatings: readonly Outdating[], reason: string): void {
    if (outdatings.length === 0) return;
    const owners = [...new Set(outdatings.map(({ boot, by = boot }) => by.module))];
    const readers = new Set(outdatings.map(({ boot }) => boot.module));
    const what = `The boot of ${namesOf(owners)} registered something that ${namesOf(readers)} had read before`;
    const message = `${what}. A reboot cannot mend that, since ${reason}. Move the registration to register.`;
    this.#runtime.report(new BootwrightError('CYCLE', message, { module: owners[0]!.name }));
  }
}
