import { scopedCall, token, type ModuleContext, type ScopedCall } from 'bootwright';
import { runInScope } from 'bootwright/node';
import { report } from '../failures.js';
import { isResponse } from '../is-response.js';
import { ofGlobalClass } from './answer.js';
import { Exchange, internalError } from './exchange.js';
import type { HttpEnv, HttpHandler } from './keys.js';
import type { Router } from './router.js';
import type { NodeBindings, Server } from './server.js';

/** It is resolved for each request, so routes change with their plugins and the server never restarts. */
export const CurrentRouter = token<Router>('http.router');

/** How many chunks are read ahead of the caller, so that a short body ends its scope even if nobody reads it. */
const READ_AHEAD = 16;

interface HandlerOptions {
  readonly ambient: boolean;
  readonly overrideGlobals: boolean;
}

/** Answers requests, each in a scope of its own. It waits for nothing unless the route does. */
export class Handler implements HttpHandler {
  readonly #context: ModuleContext;
  readonly #options: HandlerOptions;
  #route: ScopedCall<[[Request, Exchange]], Response | Promise<Response>> | undefined;

  constructor(context: ModuleContext, options: HandlerOptions) {
    this.#context = context;
    this.#options = options;
  }

  readonly fetch = async (request: Request): Promise<Response> => {
    const exchange = new Exchange(this.#context);
    const { signal } = request;
    const given = await this.#answer(request, exchange);
    const response =
      isResponse(given) && !given.bodyUsed && !given.body?.locked
        ? ofGlobalClass(given)
        : exchange.fail(new TypeError('A route gave no Response, or one that has been read already.'));
    const end = (): void => {
      signal.removeEventListener('abort', end);
      exchange.end(response.status);
    };
    signal.addEventListener('abort', end);
    if (!response.body || signal.aborted) end();
    return response.body ? new Response(watched(response.body, end), response) : response;
  };

  serve(request: Request, node: NodeBindings, server: Server): Response | Promise<Response> {
    const { incoming, outgoing } = node;
    let exchange: Exchange;
    try {
      exchange = new Exchange(this.#context, incoming, outgoing, !this.#options.overrideGlobals);
    } catch (error) {
      report(this.#context, error);
      return internalError();
    }
    if (outgoing) {
      server.whenEnded(outgoing, () => exchange.end(outgoing.statusCode));
      return this.#answer(request, exchange);
    }
    // A WebSocket's close handler runs just after its connection has closed, and may still use the scope.
    let status: number | undefined;
    incoming.socket.once('close', () => setImmediate(() => exchange.end(status)));
    return Promise.resolve(this.#answer(request, Object.assign(exchange, node))).then((response) => {
      // The adapter finishes the upgrade by what its helper has noted on the `env`.
      Object.assign(node, exchange);
      ({ status } = response);
      return response;
    });
  }

  #answer(request: Request, exchange: Exchange): Response | Promise<Response> {
    const { scope } = exchange;
    try {
      const route = (this.#route ??= this.#context.get(scopedCall(routeWith, [CurrentRouter])));
      const answer = this.#options.ambient
        ? runInScope(scope, () => route(scope, [request, exchange]))
        : route(scope, [request, exchange]);
      return 'then' in answer ? exchange.awaiting(answer) : answer;
    } catch (error) {
      return exchange.fail(error);
    }
  }
}

function routeWith([request, exchange]: [Request, Exchange], router: Router): Response | Promise<Response> {
  exchange.answerError = router.answerError;
  return router.fetch(request, exchange as unknown as HttpEnv['Bindings']);
}

/** The same bytes. `end` is called once, when they have all been read, have failed or are no longer wanted. */
function watched(body: ReadableStream<Uint8Array>, end: () => void): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  reader.closed.then(end, end);
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const { done, value } = await reader.read();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  return new ReadableStream({ pull, cancel: (reason) => reader.cancel(reason) }, { highWaterMark: READ_AHEAD });
}
