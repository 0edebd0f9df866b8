import { BootwrightError } from 'bootwright';
import type { FastifyInstance } from 'fastify';
import type FindMyWay from 'find-my-way';
import loader from '../peers/router.cjs';
import type { FastifyRoute } from './keys.js';

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

export interface Match {
  readonly route: FastifyRoute;
  readonly params: Record<string, string | undefined>;
}

/** The options of Fastify's router that decide what matches, with their defaults. */
const ROUTER_OPTIONS = {
  allowUnsafeRegex: false,
  caseSensitive: true,
  ignoreDuplicateSlashes: false,
  ignoreTrailingSlash: false,
  maxParamLength: 100,
  useSemicolonDelimiter: false,
};

/** Finds a request's route among the contributed ones, with the router and the options that the server has itself. */
export class Matcher {
  readonly #newRouter: () => Router;
  readonly #prefix: string;
  readonly #exposesHead: boolean;
  readonly #report: (error: BootwrightError) => void;
  /** The router for the latest list of routes. It stores their indexes, since a scoped route is a new object each time. */
  #latest: { readonly router: Router; readonly routes: readonly Place[] } | undefined;

  /** `prefix` is the whole of it, with that of the Fastify plugin that the module is attached in. */
  constructor(server: FastifyInstance, prefix: string, report: (error: BootwrightError) => void) {
    const { library, error: cause } = loader.load('find-my-way');
    if (!library) {
      const message = 'The fastify module cannot find Fastify’s router. Run: npm install find-my-way';
      throw new BootwrightError('MISSING_PACKAGE', message, { cause });
    }
    const config = server.initialConfig as Record<string, unknown> & { routerOptions?: Record<string, unknown> };
    // Fastify takes each option in two places, and fills in the default wherever it was not given.
    const options = Object.entries(ROUTER_OPTIONS).map(([name, usual]) => [
      name,
      [config.routerOptions?.[name], config[name]].find((it) => it !== undefined && it !== usual) ?? usual,
    ]);
    this.#newRouter = () => (library as typeof FindMyWay)(Object.fromEntries(options) as object);
    this.#prefix = prefix;
    this.#exposesHead = config.exposeHeadRoutes !== false;
    this.#report = report;
  }

  find(
    routes: readonly FastifyRoute[],
    { method, url }: { method?: string | undefined; url?: string | undefined },
  ): Match | undefined {
    if (!this.#latest || !areSame(this.#latest.routes, routes))
      this.#latest = { router: this.#routerFor(routes), routes: routes.map(placeOf) };
    const found = this.#latest.router.find(method as FindMyWay.HTTPMethod, url ?? '/');
    return found ? { route: routes[(found.store as { index: number }).index]!, params: found.params } : undefined;
  }

  /** One module's bad route is reported, and costs no other. */
  #routerFor(routes: readonly FastifyRoute[]): Router {
    const router = this.#newRouter();
    const add = (index: number, method: string): void => {
      for (const url of this.#urlsOf(routes[index]!)) {
        try {
          router.on(method as FindMyWay.HTTPMethod, url, () => {}, { index });
        } catch (error) {
          // Of two equal routes, the earlier one stands.
          if (!(error as Error).message.includes('already declared')) throw error;
        }
      }
    };
    const withHead: number[] = [];
    for (const [index, route] of routes.entries()) {
      try {
        if (typeof route.url !== 'string' || typeof route.handler !== 'function')
          throw new TypeError('It needs a url and a handler.');
        const methods = [route.method ?? 'GET'].flat().map((it) => it.toUpperCase());
        for (const method of methods) add(index, method);
        if (methods.includes('GET') && (route.exposeHeadRoute ?? this.#exposesHead)) withHead.push(index);
      } catch (cause) {
        const message = `A contributed FastifyRoute is left out. ${(cause as Error).message}`;
        this.#report(new BootwrightError('INVALID_ARGUMENT', message, { cause }));
      }
    }
    for (const index of withHead) add(index, 'HEAD');
    return router;
  }

  /** As in Fastify, the route `/` under a prefix answers with and without the slash. */
  #urlsOf({ url }: FastifyRoute): string[] {
    return url === '/' && this.#prefix !== '' ? [this.#prefix, `${this.#prefix}/`] : [this.#prefix + url];
  }
}

/** What the router knows of a route. */
type Place = Pick<FastifyRoute, 'url'> & { readonly method: string };

function placeOf(route: FastifyRoute | undefined): Place {
  return { method: String(route?.method), url: route?.url as string };
}

function areSame(places: readonly Place[], routes: ReadonlyArray<FastifyRoute | undefined>): boolean {
  return (
    places.length === routes.length &&
    places.every(({ method, url }, index) => url === routes[index]?.url && method === String(routes[index]?.method))
  );
}
