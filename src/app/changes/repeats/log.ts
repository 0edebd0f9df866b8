import { FOREVER } from '../../../revisions/span.js';
import { lifecycle, type Phase } from '../../lifecycle/actions.js';
import type { Boot } from '../../lifecycle/instance.js';
import type { Publisher } from '../../lifecycle/publisher.js';

/**
 * Publishes `lifecycle.repeated`. The reason for a repeat is known when a boot is withdrawn, but the change may yet
 * fail. So the reason waits here until the phase does begin again.
 */
export class RepeatLog {
  readonly #publisher: Publisher;
  /** The boots of the start or switch under way have begun after this revision. */
  #base = FOREVER;
  /** For each module's name, the phases that would be repeats, each with the first reason that was given. */
  readonly #reasons = new Map<string, Map<Phase, string>>();
  readonly #ofBoots = new Map<Boot | undefined, string>();

  constructor(publisher: Publisher) {
    this.#publisher = publisher;
  }

  /** Forgets what was expected. From now on, only the boots that begin after the revision `base` can be repeated. */
  reset(base = FOREVER): void {
    this.#base = base;
    this.#reasons.clear();
    this.#ofBoots.clear();
  }

  /** If the hooks that this boot has begun run again, that is for this reason. */
  expect(boot: Boot, reason: string): void {
    if (this.#base !== FOREVER && !this.#ofBoots.has(boot)) this.#ofBoots.set(boot, reason);
    if (boot.since <= this.#base) return;
    for (const phase of boot.phasesBegun) if (phase !== 'eager') this.#note(boot, phase, reason);
  }

  /** The first reason that was given for this boot, even if it has no hook to repeat. */
  reasonFor(boot: Boot | undefined): string | undefined {
    return this.#ofBoots.get(boot);
  }

  /** The eager phase mostly builds other services each time, so it is a repeat only after it has failed. */
  expectEager(boot: Boot, reason: string): void {
    this.#note(boot, 'eager', reason);
  }

  /** Must be called when any phase begins. */
  phaseBegins(module: string, phase: Phase): void {
    const reasons = this.#reasons.get(module);
    const reason = reasons?.get(phase);
    if (reason === undefined) return;
    reasons!.delete(phase);
    this.publish(module, phase, reason);
  }

  publish(module: string, phase: Phase, reason: string): void {
    this.#publisher.publish(lifecycle.repeated, { module, phase, reason });
  }

  #note({ name }: Boot, phase: Phase, reason: string): void {
    const reasons = this.#reasons.get(name!) ?? new Map<Phase, string>();
    if (!reasons.has(phase)) this.#reasons.set(name!, reasons.set(phase, reason));
  }
}
