import type { HttpBindings } from '@hono/node-server';
import { all, defineModule, param, token, type Module, type ModuleContext } from 'bootwright';
import { expectOptions } from '../expect-options.js';
import { HttpContext, httpFailed, HttpServer, Middleware, Route } from './keys.js';
import { expectLibraries, loadLibraries, type Libraries } from './libraries.js';
import { createRouter, type Router } from './router.js';
import { Server } from './server.js';

export { HttpContext, httpFailed, HttpServer, Middleware, Route } from './keys.js';

export interface HttpOptions {
  /** The default of the parameter `http.port`, itself 3000 by default. 0 picks a free port. */
  port?: number;
  /** The default of the parameter `http.host`, itself `127.0.0.1` by default. */
  host?: string;
}

const Libraries = token<Libraries>('http.libraries');
const Router = token<Router>('http.router');

/** The module `http`, which serves the contributed routes. It needs the packages `hono` and `@hono/node-server`. */
export function http(options: HttpOptions = {}): Module {
  expectOptions('http()', options, ['port', 'host']);
  return defineModule({
    name: 'http',
    register(c) {
      expectLibraries();
      c.bind(Libraries).toAsyncFactory(loadLibraries, []).eager().private();
      c.setDefaults({ http: { port: options.port ?? 3000, host: options.host ?? '127.0.0.1' } });
      c.bind(HttpContext).toScopeValue();
      c.bind(Router)
        .toFactory(
          (libraries, steps, routes) => createRouter(libraries, steps, routes, (error) => report(c, error)),
          [Libraries, all(Middleware), all(Route)],
        )
        .private();
      c.bind(Server)
        .toFactory(
          (libraries, port, host) => createServer(c, libraries, port, host),
          [Libraries, param<number>('http.port'), param<string>('http.host')],
        )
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
      const server = c.get(Server);
      await server.listen();
      c.defer(() => server.stopListening());
    },
  });
}

function createServer(c: ModuleContext, { getRequestListener }: Libraries, port: number, host: string): Server {
  // The router is resolved for each request, so routes change with their plugins and the server never restarts.
  const answer = async (request: Request, node: HttpBindings): Promise<Response> => {
    try {
      const scope = c.createScope();
      server.whenEnded(node.outgoing, () => void scope.dispose().catch((error: unknown) => report(c, error)));
      const router = await scope.getAsync(Router);
      return await router.fetch(request, { ...node, scope });
    } catch (error) {
      if (!node.outgoing.destroyed) report(c, error);
      return new Response('Internal Server Error', { status: 500 });
    }
  };
  const listener = getRequestListener((request, node) => answer(request, node as HttpBindings), {
    overrideGlobalObjects: false,
  });
  const server = new Server(port, host, (request, response) => void listener(request, response));
  return server;
}

function report(c: ModuleContext, error: unknown): void {
  try {
    c.emit(httpFailed, error);
  } catch {
    // The app has stopped, or the handler that would have been told has failed itself.
  }
}
