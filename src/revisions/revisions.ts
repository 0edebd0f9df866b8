import { FOREVER, type Span } from './span.js';

/**
 * Numbers the states of the wiring. A change makes new revisions, and leaves the older ones whole for
 * the work that began with them. The four marks only rise: `kept <= served <= committed <= latest`.
 */
export class Revisions {
  #kept = 0;
  #served = 0;
  #committed = 0;
  #latest = 0;
  #firstOfChange = FOREVER;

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

  get isChanging(): boolean {
    return this.#firstOfChange !== FOREVER;
  }

  /** Whether something came into being in the change under way. */
  isNew({ since }: Span): boolean {
    return since >= this.#firstOfChange;
  }

  beginChange(): void {
    this.#firstOfChange = this.advance();
  }

  /** Makes a new revision, so that whoever sees the latest one now does not see what is done next. */
  advance(): number {
    return ++this.#latest;
  }

  commit(revision: number): void {
    this.#committed = revision;
  }

  endChange(): void {
    this.#firstOfChange = FOREVER;
  }

  stopServingBefore(revision: number): void {
    this.#served = Math.max(this.#served, revision);
  }

  forgetBefore(revision: number): void {
    this.#kept = Math.max(this.#kept, revision);
  }
}
