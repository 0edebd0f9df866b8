import { all, defineModule, token, type Module, type Token } from 'bootwright';
import { runInScope } from 'bootwright/node';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { RequestScopes } from '../foreign-server.js';
import { withService } from '../request-scope.js';

export { httpFailed } from '../request-scope.js';

/** The request and its response, as scope values. */
export const ExpressRequest: Token<Request> = token('express.request');
export const ExpressResponse: Token<Response> = token('express.response');

/** Contribute a router or any other middleware. They run in contribution order, where the module was attached. */
export const ExpressRoutes: Token<RequestHandler> = token('express.routes');

/**
 * The module `express`. It adds one middleware to your server at once, so call it after what plugins' routes need, such as
 * authentication and body parsers, and before your routes that need a scope.
 */
export function forExpress(server: { use(middleware: RequestHandler): unknown }): Module {
  const scopes = new RequestScopes();
  const routes = all(ExpressRoutes);
  server.use((request, response, next) => {
    const scope = scopes.open(response);
    scope.provide(ExpressRequest, request);
    scope.provide(ExpressResponse, response);
    const pass = (handlers: readonly RequestHandler[]): void => {
      let index = 0;
      const prototypes = [request, response].map((it) => [it, Object.getPrototypeOf(it) as object] as const);
      // A body parser calls back from the socket's async context, so each step enters the scope again.
      const step: NextFunction = (signal?: unknown) =>
        runInScope(scope, () => {
          // A whole Express app among them leaves its own settings on the request, as the prototype.
          for (const [it, prototype] of prototypes) Object.setPrototypeOf(it, prototype);
          const handler = handlers[index++];
          if (!handler || (signal && signal !== 'route')) return next(signal);
          void (async () => handler(request, response, step))().catch((error: unknown) =>
            next(error || new Error('A route failed.')),
          );
        });
      step();
    };
    Promise.resolve(withService(scope, routes, pass)).catch(next);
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
