import { all, defineModule, optional, param, token, type Module } from 'bootwright';
import { expectOptions } from '../expect-options.js';
import { report } from '../failures.js';
import { CurrentRouter, Handler } from './handler.js';
import {
  HttpContext,
  HttpErrorHandler,
  HttpHandler,
  HttpNotFoundHandler,
  HttpServer,
  Middleware,
  Route,
} from './keys.js';
import { expectLibraries, loadLibraries, type Libraries } from './libraries.js';
import { createRouter } from './router.js';
import { Server } from './server.js';

export { httpFailed } from '../failures.js';
export {
  HttpContext,
  HttpErrorHandler,
  HttpHandler,
  HttpNotFoundHandler,
  HttpServer,
  Middleware,
  Route,
  type ValidContext,
} from './keys.js';
export { routes, type RouteGroup } from './groups.js';
export { route } from './route.js';

export interface HttpOptions {
  /** The default of the parameter `http.port`, itself 3000 by default. 0 picks a free port. */
  port?: number;
  /** The default of the parameter `http.host`, itself `127.0.0.1` by default. */
  host?: string;
  /** With `false` it opens no port, and serves through {@link HttpHandler} alone. */
  listen?: boolean;
  /** Lets Hono replace the global `Request` and `Response` with its faster ones, for the whole process and for good. */
  overrideGlobals?: boolean;
  /** Lets routes and middleware use `currentScope()`. On Node 20 that slows every promise of the process a little. */
  ambient?: boolean;
  /** Lets routes use `upgradeWebSocket` of `@hono/node-server` 2. It needs the package `ws`. */
  websockets?: boolean;
}

const Libraries = token<Libraries>('http.libraries');

/** The module `http`, which serves the routes. It needs the packages `hono` and `@hono/node-server`. */
export function http(options: HttpOptions = {}): Module {
  expectOptions('http()', options, ['port', 'host', 'listen', 'overrideGlobals', 'ambient', 'websockets']);
  const {
    port = 3000,
    host = '127.0.0.1',
    listen = true,
    overrideGlobals = false,
    ambient = false,
    websockets = false,
  } = options;
  return defineModule({
    name: 'http',
    register(c) {
      const handler = new Handler(c, { ambient, overrideGlobals });
      expectLibraries(websockets);
      c.setDefaults({ http: { port, host } });
      c.bind(Libraries)
        .toAsyncFactory(() => loadLibraries(websockets), [])
        .eager()
        .private();
      c.bind(HttpContext).toScopeValue();
      c.bind(HttpHandler).toValue({ fetch: handler.fetch });
      c.bind(CurrentRouter).toFactory((parts) => createRouter(parts, (error) => report(c, error)), {
        libraries: Libraries,
        middleware: all(Middleware),
        routes: all(Route),
        onError: optional(HttpErrorHandler),
        notFound: optional(HttpNotFoundHandler),
      });
      c.bind(Server)
        .toFactory((parts) => new Server({ ...parts, overrideGlobals }, (...given) => handler.serve(...given)), {
          libraries: Libraries,
          port: param('http.port'),
          host: param('http.host'),
          keepAliveTimeout: param('http.keepAliveTimeout', 5000),
          requestTimeout: param('http.requestTimeout', 300_000),
        })
        .private();
      c.bind(HttpServer).toFactory(
        (server) => ({
          get url() {
            return server.url;
          },
        }),
        [Server],
      );
    },
    async ready(c) {
      if (!listen) return;
      const server = c.get(Server);
      await server.listen();
      c.defer(() => server.stopListening());
    },
  });
}
