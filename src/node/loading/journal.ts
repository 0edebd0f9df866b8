import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';

/**
 * Keeps two copies of some state alike. On Node 20, `import` is intercepted on a thread of its own and `require` on
 * the main one. So each side changes its state only through events, which both apply.
 */
export class Journal<Event> {
  readonly #port: MessagePort | undefined;
  readonly #apply: (event: Event) => void;

  /** Without a port there is only this copy. */
  constructor(port: MessagePort | undefined, apply: (event: Event) => void) {
    this.#port = port;
    this.#apply = apply;
    port?.on('message', apply).unref();
  }

  record(event: Event): void {
    this.#port?.postMessage(event);
    this.#apply(event);
  }

  /** Applies all that the other side has recorded by now. */
  catchUp(): void {
    if (!this.#port) return;
    for (let next; (next = receiveMessageOnPort(this.#port));) this.#apply(next.message as Event);
  }
}
