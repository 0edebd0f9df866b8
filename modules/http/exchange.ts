import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ModuleContext, Scope } from 'bootwright';
import { report } from '../failures.js';
import { HttpContext } from './keys.js';
import { respondLightly } from './light-response.js';
import { makeNativeOnDemand } from './native-request.js';

export type AnswerError = (thrown: Error, http: HttpContext) => Promise<Response>;

/** One request and its scope, which lasts until both the route and the response have ended. It is the context's `env`. */
export class Exchange {
  readonly scope: Scope;
  readonly incoming: IncomingMessage | undefined;
  readonly outgoing: ServerResponse | undefined;
  /** The router's error handler. The route groups of other installed copies read it by this name. */
  answerError: AnswerError | undefined = undefined;
  readonly #context: ModuleContext;
  /** Whether the adapter serves the request while the global `Request` and `Response` are the native ones. */
  readonly #isLight: boolean;
  /** How many routes and middleware have begun and not ended. */
  #running = 0;
  #hasResponded = false;
  #status: number | undefined = undefined;
  #isEntered = false;
  #isReported = false;
  #isEnded = false;

  constructor(context: ModuleContext, incoming?: IncomingMessage, outgoing?: ServerResponse, keepsGlobals = false) {
    this.scope = context.createScope();
    this.incoming = incoming;
    this.outgoing = outgoing;
    this.#context = context;
    this.#isLight = keepsGlobals && outgoing !== undefined;
  }

  /** Must come before any handler. A middleware could do it, but Hono's quick path is for requests that match none. */
  static enter(http: HttpContext): void {
    const exchange = http.env as unknown as Exchange;
    if (exchange.#isEntered) return;
    exchange.#isEntered = true;
    exchange.scope.provide(HttpContext, http);
    if (!exchange.#isLight) return;
    respondLightly(http);
    makeNativeOnDemand(http);
  }

  /** Notes an answer that is still to come. If it fails, the answer is a 500. */
  awaiting(answer: Promise<Response>): Promise<Response> {
    this.#running++;
    // If the client has gone by then, this status is the only one that tells of a failure.
    const answered = (response: Response): Response => ((this.#status ??= response?.status), this.#ended(), response);
    return answer.then(answered, (error: unknown) => answered(this.fail(error)));
  }

  /**
   * Keeps the scope for what a middleware's `next` has begun, since one such as Hono's `timeout` answers without waiting
   * for that. The route groups of other installed copies call it by this name.
   */
  keepFor(rest: Promise<void>): Promise<void> {
    this.#running++;
    rest.then(this.#ended, this.#ended);
    return rest;
  }

  fail(error: unknown): Response {
    this.report(error);
    return internalError();
  }

  report(error: unknown): void {
    this.#isReported = true;
    report(this.#context, error);
  }

  /** Says that the response has ended, or that its client has gone. A route that still runs keeps the scope. */
  end(status: number | undefined): void {
    this.#hasResponded = true;
    if (this.#running === 0) this.#status = status ?? this.#status;
    this.#disposeIfDone();
  }

  readonly #ended = (): void => {
    this.#running--;
    this.#disposeIfDone();
  };

  #disposeIfDone(): void {
    if (this.#running > 0 || !this.#hasResponded || this.#isEnded) return;
    this.#isEnded = true;
    if (this.#status === 500 && !this.#isReported) this.report(new Error('A request was answered with status 500.'));
    this.scope.dispose().catch((error: unknown) => report(this.#context, error));
  }
}

export function internalError(): Response {
  return new Response('Internal Server Error', { status: 500 });
}
