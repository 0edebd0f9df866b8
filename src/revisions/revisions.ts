import type { Span } from './span.js';

/**
 * Numbers the states of the wiring. A change makes new revisions, and leaves the older ones whole for
 * the work that began with them. The four marks only rise: `kept <= served <= committed <= latest`.
 */
export class Revisions {
  #kept = 0;
  #served = 0;
  #committed = 0;
  #latest = 0;
  /** The revisions that the change under way has made so far. */
  #change: Span | undefined = undefined;
  #commitsAtOnce = false;

  /** The oldest revision whose registrations still exist. Disposers may see it. */
  get kept(): number {
    return this.#kept;
  }

  /** The oldest revision that a scope may see. A scope that outlives its drain moves up to it. */
  get served(): number {
    return this.#served;
  }

  /** What new work sees. */
  get committed(): number {
    return this.#committed;
  }

  /** What the change under way sees. The revisions after `committed` are its draft. */
  get latest(): number {
    return this.#latest;
  }

  /** The span of the change under way. It grows until that has ended. */
  get change(): Readonly<Span> | undefined {
    return this.#change;
  }

  get isChanging(): boolean {
    return this.#change !== undefined;
  }

  /** Whether something came into being in the change under way. */
  isNew({ since }: Span): boolean {
    return this.#change !== undefined && since >= this.#change.since;
  }

  beginChange(): void {
    this.#change = { since: this.#latest + 1, until: 0 };
    this.advance();
  }

  /** Makes a new revision, so that whoever sees the latest one now does not see what is done next. */
  advance(): number {
    this.#latest++;
    if (this.#change) this.#change.until = this.#latest + 1;
    if (this.#commitsAtOnce) this.#committed = this.#latest;
    return this.#latest;
  }

  /** Runs part of a change with no draft: every revision is committed as it is made. */
  async withoutDraft(work: () => Promise<void>): Promise<void> {
    this.#committed = this.#latest;
    this.#commitsAtOnce = true;
    await work().finally(() => (this.#commitsAtOnce = false));
  }

  commit(revision: number): void {
    this.#committed = revision;
  }

  endChange(): void {
    this.#change = undefined;
  }

  stopServingBefore(revision: number): void {
    this.#served = Math.max(this.#served, revision);
  }

  forgetBefore(revision: number): void {
    this.#kept = Math.max(this.#kept, revision);
  }
}
