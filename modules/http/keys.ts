import type { HttpBindings } from '@hono/node-server';
import { token, type Scope, type Token } from 'bootwright';
import type { Context, MiddlewareHandler } from 'hono';

export interface HttpEnv {
  Bindings: HttpBindings & { scope: Scope };
}

/** Hono's context. `env.scope` is the request's scope, in which this key resolves too. */
export type HttpContext = Context<HttpEnv>;
export const HttpContext: Token<HttpContext> = token('http.context');

/** The context of a route behind validators: with `{ json: NewPost }`, `req.valid('json')` gives a `NewPost`. */
export type ValidContext<Valid extends object> = {
  readonly req: {
    valid<Target extends keyof Valid>(target: Target): Valid[Target];
    /** Carries `Valid` for the compiler; never set. */
    readonly validated: [Valid];
  };
} & HttpContext;

/** Contribute one for each route. Where two match, the first in contribution order answers. */
export interface Route {
  /** `GET` by default; `ALL` matches every method. */
  readonly method?: string;
  /** In Hono's syntax, such as `/posts/:id`. */
  readonly path: string;
  handle(http: HttpContext): Response | Promise<Response>;
}
export const Route: Token<Route> = token('http.route');

/** Contribute Hono middleware. It runs for every request, in contribution order, before any route. */
export type Middleware = MiddlewareHandler<HttpEnv>;
export const Middleware: Token<Middleware> = token('http.middleware');

export interface HttpServer {
  /** Such as `http://127.0.0.1:3000`, while the server listens. */
  readonly url: string | undefined;
}
export const HttpServer: Token<HttpServer> = token('http.server');

/** Answers a request without a port: for tests, and for hosts that call a `fetch` function. */
export interface HttpHandler {
  fetch(this: void, request: Request): Promise<Response>;
}
export const HttpHandler: Token<HttpHandler> = token('http.handler');

/**
 * Bind it to answer what routes and middleware throw, `HTTPException`s too, as with Hono's `onError`. It gets what a
 * factory or a hook's handler threw as it is. `http.error` is then the wrapper that says where that happened.
 */
export type HttpErrorHandler = (error: Error, http: HttpContext) => Response | Promise<Response>;
export const HttpErrorHandler: Token<HttpErrorHandler> = token('http.errorHandler');

/** Bind it to answer the requests that match no route. */
export type HttpNotFoundHandler = (http: HttpContext) => Response | Promise<Response>;
export const HttpNotFoundHandler: Token<HttpNotFoundHandler> = token('http.notFoundHandler');
