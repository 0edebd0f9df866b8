// The contributed routes share a wildcard route of the server. A constraint on it lets it take only the requests that
// are theirs, so it neither clashes with other wildcards nor hides a not-found handler.

import type { IncomingMessage } from 'node:http';
import { all, token, type ModuleContext, type Resolver } from 'bootwright';
import type { FastifyInstance } from 'fastify';
import { FastifyRoute } from './keys.js';
import type { Matcher } from './matcher.js';

/** `known`: a contributed route matches. `possible`: one may, but that can be told only in the request's scope. */
export type Claim = 'known' | 'possible';

/** The contributed routes, or no list if one of them is scoped or fails. A switch that changes them builds it anew. */
export const SharedRoutes = token<{ readonly routes?: readonly FastifyRoute[] }>('fastify.sharedRoutes');

export function sharedRoutes(resolver: Resolver): Promise<{ routes?: readonly FastifyRoute[] }> {
  return resolver.getAsync(all(FastifyRoute)).then(
    (routes) => ({ routes }),
    // Each request then asks for them in its own scope, and gets the error if there still is one.
    () => ({}),
  );
}

/** Adds the constraint to the server, and gives its name. `contextOf` gives the module's context while it is up. */
export function addClaims(
  server: FastifyInstance,
  matcher: Matcher,
  contextOf: () => ModuleContext | undefined,
): string {
  let name = 'bootwright';
  for (let count = 2; server.hasConstraintStrategy(name); count++) name = `bootwright${count}`;

  const claimOf = async (request: IncomingMessage, hasOwnWildcard: boolean): Promise<Claim | undefined> => {
    const shared = await contextOf()
      ?.getAsync(SharedRoutes)
      .catch(() => undefined);
    if (shared?.routes) return matcher.find(shared.routes, request) && 'known';
    return hasOwnWildcard ? undefined : 'possible';
  };
  const deriveConstraint = (
    request: IncomingMessage,
    _: unknown,
    done: (error: Error | null, claim?: Claim) => void,
  ): void => {
    const own = server.findRoute({ method: request.method!, url: request.url! });
    if (own && !('*' in own.params)) return done(null);
    claimOf(request, own !== null).then((claim) => done(null, claim), done);
  };
  const storage = (): unknown => new Map();
  // The router's types do not know its constraints that call back.
  server.addConstraintStrategy({ name, storage, deriveConstraint } as never);
  return name;
}
