import { all, defineModule, token, type Module, type Scope, type Token } from 'bootwright';
import { runInScope } from 'bootwright/node';
import type * as Fastify from 'fastify';
import { expectOptions } from '../expect-options.js';
import { RequestScopes } from '../foreign-server.js';

export { httpFailed } from '../request-scope.js';

/** The request and its reply, as scope values. */
export type FastifyRequest = Fastify.FastifyRequest;
export const FastifyRequest: Token<FastifyRequest> = token('fastify.request');
export type FastifyReply = Fastify.FastifyReply;
export const FastifyReply: Token<FastifyReply> = token('fastify.reply');

/** Contribute one for each route. The server's own routes win, and then the first match in contribution order. */
export interface FastifyRoute {
  /** `GET` by default, which also answers `HEAD`. */
  readonly method?: string;
  /** Literal segments and `:name`s, and perhaps a last `*`. */
  readonly url: string;
  handler(request: FastifyRequest, reply: FastifyReply): unknown;
}
export const FastifyRoute: Token<FastifyRoute> = token('fastify.route');

/**
 * The module `fastify`. It adds its hooks to your server at once. Fastify takes no route once it listens, so the
 * contributed ones are served by one route, `<prefix>/*`, behind the server's hooks and body parsers.
 */
export function forFastify(server: Fastify.FastifyInstance, options: { prefix?: string } = {}): Module {
  expectOptions('forFastify()', options, ['prefix']);
  const scopes = new RequestScopes();
  const opened = new WeakMap<FastifyRequest, Scope>();
  const found = new WeakMap<FastifyRequest, readonly FastifyRoute[]>();
  const prefix = (options.prefix ?? '').replace(/\/$/, '');

  server.addHook('onRequest', (request, reply, done) => {
    const scope = scopes.open(reply.raw);
    scope.provide(FastifyRequest, request);
    scope.provide(FastifyReply, reply);
    opened.set(request, scope);
    runInScope(scope, done);
  });
  // Async context does not carry across the reading of the body.
  server.addHook('preValidation', (request, _reply, done) => runInScope(opened.get(request)!, done));
  // They are found in a hook, since a handler that has waited for them could no longer answer through `reply` alone.
  const preHandler = async (request: FastifyRequest): Promise<void> =>
    void found.set(request, await opened.get(request)!.getAsync(all(FastifyRoute)));
  server.all(`${prefix}/*`, { preHandler }, (request, reply) => {
    const segments = request.url.split('?')[0]!.split('/').slice(prefix.split('/').length);
    for (const route of found.get(request)!) {
      if (typeof route.url !== 'string' || typeof route.handler !== 'function') {
        request.log.error('A contributed FastifyRoute is left out, because it needs a url and a handler.');
        continue;
      }
      const method = route.method?.toUpperCase() ?? 'GET';
      const params =
        (method === request.method || (method === 'GET' && request.method === 'HEAD')) && match(route.url, segments);
      if (params) return route.handler(Object.assign(request, { params }), reply);
    }
    return reply.callNotFound();
  });
  return defineModule({
    name: 'fastify',
    register(c) {
      c.bind(FastifyRequest).toScopeValue();
      c.bind(FastifyReply).toScopeValue();
    },
    boot: (c) => scopes.serve(c),
  });
}

/** The parameters, if the path's segments fit the pattern. Fastify has refused a path that cannot be decoded. */
function match(pattern: string, segments: readonly string[]): Record<string, string> | undefined {
  const parts = pattern.split('/').slice(1);
  const params: Record<string, string> = {};
  for (const [index, part] of parts.entries()) {
    if (index >= segments.length) return undefined;
    if (part === '*') return { ...params, '*': decodeURIComponent(segments.slice(index).join('/')) };
    const segment = decodeURIComponent(segments[index]!);
    if (part.startsWith(':')) params[part.slice(1)] = segment;
    else if (part !== segment) return undefined;
  }
  return parts.length === segments.length ? params : undefined;
}
