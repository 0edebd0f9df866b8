import type { ServerResponse } from 'node:http';
import type { Scope } from 'bootwright';

/** Node has no event for an answer to a client that has gone, so the response is looked at this often. */
const POLL = 20;

/**
 * A request to a server that the app does not own. Its scope lasts until its response has closed and its handlers have
 * ended. An async handler has ended when its promise settles. Any other has ended when it has begun its answer.
 */
export class ForeignRequest {
  readonly scope: Scope;
  readonly #response: ServerResponse;
  readonly #hangUpTimeout: number;
  readonly #fail: (error: unknown) => void;
  /** The async handlers that have begun and not ended. */
  #running = 0;
  /** The handler that began last, which is the one that should answer. */
  #last: object | undefined;
  #hasLastEnded = false;
  #closedAt: number | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(scope: Scope, response: ServerResponse, hangUpTimeout: number, fail: (error: unknown) => void) {
    this.scope = scope;
    this.#response = response;
    this.#hangUpTimeout = hangUpTimeout;
    this.#fail = fail;
    // "close" follows a finished response and a lost client alike. A pipelined one that never had its turn hears nothing.
    const { socket } = response.req;
    const closed = (): void => {
      if (isQueued) socket.off('close', closed);
      this.#closedAt ??= performance.now();
      this.#endIfDone();
    };
    const isQueued = !response.socket;
    if (response.destroyed || socket.destroyed) setImmediate(closed);
    else for (const source of isQueued ? [response, socket] : [response]) source.once('close', closed);
  }

  /** Calls a handler, and keeps the scope until the promise that it may return has settled. `isFinal` is as in `ended`. */
  run<T>(handler: () => T, isFinal: boolean): T {
    const call = {};
    let isAsync = false;
    this.began(call);
    try {
      const result = handler();
      // Any other thenable, such as a query builder, would run once more for each `then`.
      isAsync = result instanceof Promise;
      const settled = (): void => this.ended(call, isFinal);
      if (isAsync) void (result as Promise<unknown>).then(settled, settled);
      return result;
    } finally {
      if (!isAsync) this.ended(call, false);
    }
  }

  /** `call` is any object that stands for one run of a handler. */
  began(call: object): void {
    this.#running++;
    this.#last = call;
    this.#hasLastEnded = false;
  }

  /** Keeps the scope until the function that this returns is called. */
  hold(): () => void {
    this.#running++;
    return () => this.ended({}, false);
  }

  /** The end `isFinal` if no callback can follow it: the handler has returned a promise, and takes no `next`. */
  ended(call: object, isFinal: boolean): void {
    this.#running--;
    if (isFinal && call === this.#last) this.#hasLastEnded = true;
    // The framework acts on a handler's result after this, and may call the next handler or an error handler.
    if (this.#closedAt !== undefined) setImmediate(() => this.#endIfDone());
  }

  #endIfDone(): void {
    clearTimeout(this.#timer);
    if (this.#closedAt === undefined || this.#running > 0) return;
    const { headersSent, writableEnded } = this.#response;
    const isOverdue = performance.now() - this.#closedAt >= this.#hangUpTimeout;
    if (headersSent || writableEnded || this.#hasLastEnded || isOverdue) this.scope.dispose().catch(this.#fail);
    else this.#timer = setTimeout(() => this.#endIfDone(), POLL).unref();
  }
}
