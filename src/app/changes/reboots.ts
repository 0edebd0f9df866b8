import type { Outdating } from '../../container/graph/graph.js';
import { Node } from '../../container/wiring/model.js';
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
      ...down.flatMap(({ boot }) => (boot && !isEnded(boot) ? { boot, revision: FOREVER, by: undefined } : [])),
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
      const earliest = outdatings.toReversed().map(({ boot, revision }) => [boot as Boot, revision] as const);
      this.#draft.withdrawBoots(new Map(earliest));
    }
  }

  /** Those that a reboot can mend. */
  #outdatings(): Outdating[] {
    const outdatings = this.#runtime.engine.graph.takeOutdatings().filter(({ boot }) => !isEnded(boot));
    const fixed = new Set(outdatings.filter(({ boot, by }) => by && !isEnded(by) && by.fixedReaders.includes(boot)));
    // A boot knows the order of its own steps, but not that a service which it took has missed one.
    const isMissed = ({ boot, by }: Outdating): boolean => boot !== by || [...boot.reads!].some(isRetiredService);
    this.#reportMissed([...fixed].filter(isMissed), 'it would have to boot after that');
    return outdatings.filter((outdating) => !fixed.has(outdating));
  }

  #reportMissed(outdatings: readonly Outdating[], reason: string): void {
    const messages = new Map<string, string | undefined>();
    for (const { boot, by = boot } of outdatings) {
      const what = `Module "${by.name}" registered something in its boot that module "${boot.name}" had read before`;
      messages.set(`${what}. A reboot cannot mend that, since ${reason}. Move the registration to register.`, by.name);
    }
    for (const [message, module] of messages) this.#runtime.report(new BootwrightError('CYCLE', message, { module }));
  }
}

function isRetiredService(source: unknown): boolean {
  return source instanceof Node && isEnded(source) && source.built && source.kind !== 'value';
}
