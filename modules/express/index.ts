import { all, defineModule, scopedCall, token, type Module, type Token } from 'bootwright';
import { runInScope } from 'bootwright/node';
import type { Application, NextFunction, Request, RequestHandler, Response } from 'express';
import { expectOptions } from '../expect-options.js';
import type { ForeignRequest } from '../foreign-server/request.js';
import { RequestScopes, type ForeignServerOptions } from '../foreign-server/scopes.js';
import { followHandlers } from './handlers.js';

export { httpFailed } from '../failures.js';

/** The request and its response, as scope values. */
export const ExpressRequest: Token<Request> = token('express.request');
export const ExpressResponse: Token<Response> = token('express.response');

/** Contribute a router, an Express app or any other middleware. They run in contribution order, where the module was attached. */
export const ExpressRoutes: Token<RequestHandler> = token('express.routes');

/**
 * The module `express`. It adds one middleware to your server at once, so call it after what plugins' routes need, such as
 * authentication and body parsers, and before your routes that need a scope.
 */
export function forExpress(
  server: { use(middleware: RequestHandler): unknown },
  options: ForeignServerOptions = {},
): Module {
  expectOptions('forExpress()', options, ['hangUpTimeout']);
  const scopes = new RequestScopes(options);
  const passing = scopedCall(pass, [all(ExpressRoutes)]);
  server.use((request, response, next) => {
    const foreign = scopes.open(response);
    const { scope } = foreign;
    scope.provide(ExpressRequest, request);
    scope.provide(ExpressResponse, response);
    followHandlers(request, foreign);
    scope.get(passing)(scope, { request, response, next, foreign })?.catch(next);
  });
  return defineModule({
    name: 'express',
    register(c) {
      c.bind(ExpressRequest).toScopeValue();
      c.bind(ExpressResponse).toScopeValue();
    },
    boot: (c) => scopes.serve(c),
  });
}

interface Passage {
  readonly request: Request;
  readonly response: Response;
  readonly next: NextFunction;
  readonly foreign: ForeignRequest;
}

/** Passes the request through the contributed handlers, and then on to the server's next one. */
function pass({ request, response, next, foreign }: Passage, handlers: readonly RequestHandler[]): undefined {
  let index = 0;
  const prototypes = [request, response].map((it) => [it, Object.getPrototypeOf(it) as object] as const);
  // A body parser calls back from the socket's async context, so each step enters the scope again.
  const step: NextFunction = (signal?: unknown) =>
    runInScope(foreign.scope, () => {
      // A whole Express app among them leaves its own settings on the request, as the prototype.
      for (const [it, prototype] of prototypes) Object.setPrototypeOf(it, prototype);
      const handler = handlers[index++];
      if (!handler || (signal && signal !== 'route')) return next(signal);
      const call = (): unknown => (mountIfApp(handler, request.app), handler(request, response, step));
      void (async () => foreign.run(call, handler.length < 3))().catch((error: unknown) =>
        next(error || new Error('A route failed.')),
      );
    });
  step();
}

/** Tells an Express app who its parent is, as `use` does. The app then inherits the parent's settings and engines. */
function mountIfApp(handler: RequestHandler, parent: Application | undefined): void {
  const app = handler as Partial<Application> & { handle?: unknown; parent?: unknown };
  if (!parent || !app.handle || !app.set || app.parent === parent) return;
  Object.assign(app, { mountpath: '/', parent }).emit?.('mount', parent);
}
