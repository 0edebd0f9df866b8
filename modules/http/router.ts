import { BootwrightError } from 'bootwright';
import type { Hono } from 'hono';
import type { HTTPException } from 'hono/http-exception';
import { HttpContext, type HttpEnv, type Middleware, type Route } from './keys.js';
import type { Libraries } from './libraries.js';

export type Router = Pick<Hono<HttpEnv>, 'fetch'>;

/** A router for the contributions as they are now. One module's bad route is reported, and costs no other. */
export function createRouter(
  { Hono, TrieRouter }: Libraries,
  middleware: readonly Middleware[],
  routes: readonly Route[],
  report: (error: unknown) => void,
): Router {
  // Hono's default router compiles at the first request, where one bad pattern would fail them all.
  const hono = new Hono<HttpEnv>({ router: new TrieRouter() });
  hono.use((http, next) => {
    http.env.scope.provide(HttpContext, http);
    return next();
  });
  for (const step of middleware) hono.use(step);
  for (const route of routes) {
    try {
      if (typeof route.path !== 'string' || typeof route.handle !== 'function')
        throw new TypeError('It needs a path and a handle method.');
      hono.on(route.method ?? 'GET', route.path, (http) => route.handle(http));
    } catch (cause) {
      report(
        new BootwrightError('INVALID_ARGUMENT', `A route could not be added. ${(cause as Error).message}`, { cause }),
      );
    }
  }
  hono.onError((error, http) => {
    if ('getResponse' in error) return (error as HTTPException).getResponse();
    const lostItsScope = http.env.outgoing.destroyed && error instanceof BootwrightError && error.code === 'DISPOSED';
    if (!lostItsScope) report(error);
    return http.text('Internal Server Error', 500);
  });
  return hono;
}
