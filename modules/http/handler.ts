import { token, type ModuleContext } from 'bootwright';
import { runInScope } from 'bootwright/node';
import { report, withService } from '../request-scope.js';
import { Exchange, internalError } from './exchange.js';
import type { HttpEnv, HttpHandler } from './keys.js';
import type { Router } from './router.js';
import type { NodeBindings, Server } from './server.js';

/** It is resolved for each request, so routes change with their plugins and the server never restarts. */
export const CurrentRouter = token<Router>('http.router');

/** How many chunks are read ahead of the caller, so that a short body ends its scope even if nobody reads it. */
const READ_AHEAD = 16;

/** Answers requests, each in a scope of its own. It waits for nothing unless the route does. */
export class Handler implements HttpHandler {
  readonly #context: ModuleContext;
  readonly #isAmbient: boolean;

  constructor(context: ModuleContext, isAmbient: boolean) {
    this.#context = context;
    this.#isAmbient = isAmbient;
  }

  readonly fetch = async (request: Request): Promise<Response> => {
    const exchange = new Exchange(this.#context);
    const leave = (): void => exchange.end(undefined);
    request.signal.addEventListener('abort', leave);
    let response = await this.#answer(request, exchange);
    if (response.bodyUsed || response.body?.locked)
      response = exchange.fail(new TypeError('A route gave a Response that has been read already.'));
    const end = (): void => {
      request.signal.removeEventListener('abort', leave);
      exchange.end(response.status);
    };
    if (response.body) return new Response(watched(response.body, end), response);
    end();
    return response;
  };

  serve(request: Request, node: NodeBindings, server: Server): Response | Promise<Response> {
    const { incoming, outgoing } = node;
    let exchange: Exchange;
    try {
      exchange = new Exchange(this.#context, incoming, outgoing);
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
    const env = exchange as unknown as HttpEnv['Bindings'];
    const route = (): Response | Promise<Response> =>
      withService(scope, CurrentRouter, (router) => router.fetch(request, env));
    try {
      const answer = this.#isAmbient ? runInScope(scope, route) : route();
      return 'then' in answer ? exchange.awaiting(answer) : answer;
    } catch (error) {
      return exchange.fail(error);
    }
  }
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
