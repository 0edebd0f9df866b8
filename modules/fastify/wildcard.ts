import { all, type BootwrightError } from 'bootwright';
import type { RouteShorthandOptionsWithHandler } from 'fastify';
import type { ForeignRequest } from '../foreign-server/request.js';
import type { Claim } from './claims.js';
import { FastifyRoute, type FastifyReply, type FastifyRequest, type HookName } from './keys.js';
import type { Matcher } from './matcher.js';
import { refusalOf, runAfter, runBefore, type Done } from './route-options.js';

interface Parts {
  readonly matcher: Matcher;
  readonly opened: WeakMap<FastifyRequest, ForeignRequest>;
  readonly report: (error: BootwrightError) => void;
}

type BeforeHook = (request: FastifyRequest, reply: FastifyReply, done: Done) => void;

/** The options of the server's route that stands for all contributed routes, for the requests with this claim. */
export function wildcardFor(claim: Claim, { matcher, opened, report }: Parts): RouteShorthandOptionsWithHandler {
  const found = new WeakMap<FastifyRequest, FastifyRoute>();

  const find = async (request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    const match = matcher.find(await opened.get(request)!.scope.getAsync(all(FastifyRoute)), request.raw);
    if (!match) return;
    const { route, params } = match;
    const refusal = refusalOf(route);
    if (refusal) throw (report(refusal), refusal);
    found.set(request, route);
    request.params = params;
    if (route.logLevel) reply.log = request.log = request.log.child({}, { level: route.logLevel });
  };
  const before =
    (...names: HookName[]): BeforeHook =>
    (request, reply, done) => {
      const route = found.get(request);
      return route ? runBefore(route, names, request, reply, done) : done();
    };
  const after = (name: HookName, args: [FastifyRequest, FastifyReply, unknown?], done: Done): void => {
    const route = found.get(args[0]);
    if (!route?.[name]) return done(null, args[2]);
    const release = opened.get(args[0])!.hold();
    runAfter(route, name, args, (...outcome) => (release(), done(...outcome)));
  };

  // A scoped route may be built from the body, or from what the server's own hooks have found out. So it is looked for
  // after all of those, and its earlier hooks run then.
  const beforeHandler =
    claim === 'early'
      ? {
          onRequest: [find, before('onRequest')],
          preValidation: before('preValidation'),
          preHandler: before('preHandler'),
        }
      : { preHandler: [find, before('onRequest', 'preValidation', 'preHandler')] };
  return {
    ...beforeHandler,
    handler(request, reply) {
      const route = found.get(request);
      return route ? route.handler(request, reply) : reply.callNotFound();
    },
    preSerialization: (request, reply, payload, done) =>
      after('preSerialization', [request, reply, payload], done as Done),
    onSend: (request, reply, payload, done) => after('onSend', [request, reply, payload], done as Done),
    onResponse: (request, reply, done) => after('onResponse', [request, reply], done as Done),
    onError: (request, reply, error, done) => after('onError', [request, reply, error], done),
    // oxlint-disable-next-line typescript/no-misused-promises -- Fastify takes a promise here, which its types leave out.
    errorHandler(error, request, reply) {
      const route = found.get(request);
      // Fastify hands a rejection on to the next error handler, which is the server's. A thrown value that is no `Error`
      // would be sent as data.
      if (!route?.errorHandler) return Promise.reject(error);
      return route.errorHandler.call(
        Object.hasOwn(route, 'errorHandler') ? this : (route as never),
        error,
        request,
        reply,
      );
    },
  } as RouteShorthandOptionsWithHandler;
}
