/**
 * An abort signal that is made on demand. Most modules never ask, and a controller costs more than the rest of their
 * boot.
 */
export class LazySignal {
  #controller: AbortController | undefined = undefined;
  #aborted: { reason: unknown } | undefined = undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    return this.#controller.signal;
  }

  /** Aborts this signal if `other` is aborted already. A later abort of `other` does not reach it. */
  follow(other: LazySignal): void {
    if (other.#aborted) this.abort(other.#aborted.reason);
  }

  /** The first reason stands. */
  abort(reason?: unknown): void {
    this.#aborted ??= { reason };
    this.#controller?.abort(this.#aborted.reason);
  }
}
