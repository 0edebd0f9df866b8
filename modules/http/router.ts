import { BootwrightError } from 'bootwright';
import type { Hono } from 'hono';
import { answeringErrors } from './errors.js';
import { Exchange, type AnswerError } from './exchange.js';
import type { HttpEnv, HttpErrorHandler, HttpNotFoundHandler, Middleware, Route } from './keys.js';
import type { Libraries } from './libraries.js';

export interface Router extends Pick<Hono<HttpEnv>, 'fetch'> {
  readonly answerError: AnswerError;
}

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
  try {
    return filled(new Hono<HttpEnv>(), { ...parts, routes });
  } catch {
    return filled(new Hono<HttpEnv>({ router: new TrieRouter() }), { ...parts, routes });
  }
}

/** Throws if the router cannot compile these routes, which it does at its first match. */
function filled(hono: Hono<HttpEnv>, { middleware, routes, onError, notFound }: RouterParts): Router {
  for (const step of middleware) {
    hono.use((http, next) => {
      Exchange.enter(http);
      return step(http, () => (http.env as unknown as Exchange).keepFor(next()));
    });
  }
  for (const route of routes)
    hono.on(route.method ?? 'GET', route.path, (http) => (Exchange.enter(http), route.handle(http)));
  if (notFound) hono.notFound((http) => (Exchange.enter(http), notFound(http)));
  const answerError = answeringErrors(onError);
  hono.onError(answerError).router.match('GET', '/');
  return { fetch: hono.fetch, answerError };
}
