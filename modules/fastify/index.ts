import { defineModule, type BootwrightError, type Module } from 'bootwright';
import { runInScope } from 'bootwright/node';
import type * as Fastify from 'fastify';
import { expectOptions } from '../expect-options.js';
import { report } from '../failures.js';
import type { ForeignRequest } from '../foreign-server/request.js';
import { RequestScopes, type ForeignServerOptions } from '../foreign-server/scopes.js';
import { addClaims, SharedRoutes, sharedRoutes } from './claims.js';
import { FastifyReply, FastifyRequest } from './keys.js';
import { Matcher } from './matcher.js';
import { wildcardFor } from './wildcard.js';

export { httpFailed } from '../failures.js';
export { FastifyReply, FastifyRequest, FastifyRoute } from './keys.js';

/**
 * The module `fastify`. It adds its hooks to your server at once, so call it before you add your own routes. The
 * contributed routes are served under `prefix`, behind the server's hooks and body parsers.
 */
export function forFastify(
  server: Fastify.FastifyInstance,
  options: ForeignServerOptions & { prefix?: string } = {},
): Module {
  expectOptions('forFastify()', options, ['prefix', 'hangUpTimeout']);
  const scopes = new RequestScopes(options);
  const opened = new WeakMap<FastifyRequest, ForeignRequest>();

  server.addHook('onRequest', (request, reply, done) => {
    const foreign = scopes.open(reply.raw);
    foreign.scope.provide(FastifyRequest, request);
    foreign.scope.provide(FastifyReply, reply);
    opened.set(request, foreign);
    runInScope(foreign.scope, done);
  });
  // Async context does not carry across the reading of the body.
  server.addHook('preValidation', (request, _reply, done) => runInScope(opened.get(request)!.scope, done));
  // A request keeps its scope until its handler has ended. Fastify lets this hook change a route that is being added.
  server.addHook('onRoute', (route) => {
    const { handler } = route;
    route.handler = function (request, reply) {
      const call = (): unknown => handler.call(this, request, reply);
      const foreign = opened.get(request);
      return foreign ? foreign.run(call, true) : call();
    };
  });
  addWildcards(server, (options.prefix ?? '').replace(/\/$/, ''), scopes, opened);

  return defineModule({
    name: 'fastify',
    register(c) {
      c.bind(FastifyRequest).toScopeValue();
      c.bind(FastifyReply).toScopeValue();
      c.bind(SharedRoutes).toAsyncFactory(sharedRoutes).private();
    },
    boot: (c) => scopes.serve(c),
  });
}

/** Fastify takes no route once it listens, so a few fixed ones stand for all that are contributed. */
function addWildcards(
  server: Fastify.FastifyInstance,
  prefix: string,
  scopes: RequestScopes,
  opened: WeakMap<FastifyRequest, ForeignRequest>,
): void {
  const tell = (error: BootwrightError): void => {
    server.log.error(error.message);
    if (scopes.context) report(scopes.context, error);
  };
  const wholePrefix = server.prefix.replace(/\/$/, '') + prefix;
  const matcher = new Matcher(server, wholePrefix, tell);
  const constraint = addClaims(server, wholePrefix, matcher, () => scopes.context);
  for (const claim of ['early', 'late'] as const) {
    const route = { ...wildcardFor(claim, { matcher, opened, report: tell }), constraints: { [constraint]: claim } };
    for (const url of wholePrefix === '' ? ['/*'] : [`${prefix}/*`, prefix]) server.all(url, route);
  }
}
