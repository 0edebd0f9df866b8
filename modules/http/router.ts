import { BootwrightError } from 'bootwright';
import type { Hono } from 'hono';
import type { HTTPException } from 'hono/http-exception';
import { Exchange } from './exchange.js';
import type { HttpContext, HttpEnv, HttpErrorHandler, HttpNotFoundHandler, Middleware, Route } from './keys.js';
import type { Libraries } from './libraries.js';

export type Router = Pick<Hono<HttpEnv>, 'fetch'>;

export interface RouterParts {
  readonly libraries: Libraries;
  readonly middleware: readonly Middleware[];
  readonly routes: readonly Route[];
  readonly onError: HttpErrorHandler | undefined;
  readonly notFound: HttpNotFoundHandler | undefined;
}

/** A router for the contributions as they are now. One module's bad route is reported, and costs no other. */
export function createRouter(parts: RouterParts, report: (error: unknown) => void): Router {
  const { Hono, TrieRouter } = parts.libraries;
  // Hono's default router compiles all routes at once, where one bad pattern would fail them all. This one tries each.
  const trial = new Hono({ router: new TrieRouter() });
  const routes = parts.routes.filter((route) => {
    try {
      if (typeof route.path !== 'string' || typeof route.handle !== 'function')
        throw new TypeError('It needs a path and a handle method.');
      return trial.on(route.method ?? 'GET', route.path, () => new Response());
    } catch (cause) {
      const message = `A route could not be added. ${(cause as Error).message}`;
      report(new BootwrightError('INVALID_ARGUMENT', message, { cause }));
      return false;
    }
  });
  const hono = filled(new Hono<HttpEnv>(), { ...parts, routes });
  try {
    hono.router.match('GET', '/');
    return hono;
  } catch {
    return filled(new Hono<HttpEnv>({ router: new TrieRouter() }), { ...parts, routes });
  }
}

function filled(hono: Hono<HttpEnv>, { middleware, routes, onError, notFound }: RouterParts): Hono<HttpEnv> {
  for (const step of middleware) hono.use((http, next) => (Exchange.enter(http), step(http, next)));
  for (const route of routes)
    hono.on(route.method ?? 'GET', route.path, (http) => (Exchange.enter(http), route.handle(http)));
  if (notFound) hono.notFound((http) => (Exchange.enter(http), notFound(http)));
  return hono.onError(async (error, http) => {
    const exchange = http.env as unknown as Exchange;
    try {
      const response = await (onError ?? usualErrorAnswer)(error, http);
      if (response.status >= 500) exchange.report(error);
      return response;
    } catch (second) {
      if (second !== error) exchange.report(error);
      return exchange.fail(second);
    }
  });
}

/** As Hono's own, which keeps the headers that were set so far, but it prints nothing. */
function usualErrorAnswer(error: Error, http: HttpContext): Response {
  if (!('getResponse' in error)) return http.text('Internal Server Error', 500);
  const response = (error as HTTPException).getResponse();
  return http.newResponse(response.body, response);
}
