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
  /** Set while the route has yet to answer. */
  #answering: Promise<Response> | undefined = undefined;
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
    return (this.#answering = answer.then(
      (response) => ((this.#answering = undefined), response),
      (error: unknown) => ((this.#answering = undefined), this.fail(error)),
    ));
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
    if (this.#answering) return void this.#answering.then((late) => this.end(late?.status));
    if (this.#isEnded) return;
    if (status === 500 && !this.#isReported) this.report(new Error('A request was answered with status 500.'));
    this.#isEnded = true;
    this.scope.dispose().catch((error: unknown) => report(this.#context, error));
  }
}

export function internalError(): Response {
  return new Response('Internal Server Error', { status: 500 });
}
