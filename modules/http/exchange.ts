import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ModuleContext, Scope } from 'bootwright';
import { report } from '../request-scope.js';
import { HttpContext } from './keys.js';

/** One request and its scope. Hono's context has it as its `env`. */
export class Exchange {
  readonly scope: Scope;
  readonly incoming: IncomingMessage | undefined;
  readonly outgoing: ServerResponse | undefined;
  readonly #context: ModuleContext;
  /** Set while the route has yet to answer. */
  #answering: Promise<unknown> | undefined = undefined;
  #isEntered = false;
  #isReported = false;
  #isEnded = false;

  constructor(context: ModuleContext, incoming?: IncomingMessage, outgoing?: ServerResponse) {
    this.scope = context.createScope();
    this.incoming = incoming;
    this.outgoing = outgoing;
    this.#context = context;
  }

  /** Must come before any handler. A middleware could do it, but Hono's quick path is for requests that match none. */
  static enter(http: HttpContext): void {
    const exchange = http.env as unknown as Exchange;
    if (exchange.#isEntered) return;
    exchange.#isEntered = true;
    exchange.scope.provide(HttpContext, http);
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
    const hasLostItsScope = this.#isEnded && (error as { code?: unknown } | undefined)?.code === 'DISPOSED';
    if (!hasLostItsScope) report(this.#context, error);
  }

  /** Disposes the scope, once the response has ended or its client has gone. */
  end(status: number | undefined): void {
    if (this.#isEnded) return;
    const [context, answering] = [this.#context, this.#answering];
    if (status === 500 && !this.#isReported) this.report(new Error('A request was answered with status 500.'));
    this.#isEnded = true;
    if (answering) holdUntil(this.scope, answering);
    this.scope.dispose().catch((error: unknown) => report(context, error));
  }
}

export function internalError(): Response {
  return new Response('Internal Server Error', { status: 500 });
}

/** A stop or a switch waits for open scopes. So an empty one stands for a route that outlives its client. */
function holdUntil(scope: Scope, done: Promise<unknown>): void {
  try {
    const placeholder = scope.createScope();
    void done.then(() => placeholder.dispose());
  } catch {
    // The app has stopped already.
  }
}
