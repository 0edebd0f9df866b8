// The contributed routes share a wildcard route of the server. A constraint on it lets it take only the requests that
// are theirs, so it neither clashes with other wildcards nor hides a not-found handler.

import type { IncomingMessage } from 'node:http';
import { all, BootwrightError, scopedCall, token, type ModuleContext, type Resolver } from 'bootwright';
import type { FastifyInstance } from 'fastify';
import { FastifyRoute } from './keys.js';
import type { Matcher } from './matcher.js';

/** When a request's route is looked for: `early`, before its body is read, or `late`, since a route is scoped. */
export type Claim = 'early' | 'late';

interface Shared {
  readonly routes?: readonly FastifyRoute[];
}

/** The contributed routes, or no list if one of them is scoped. A switch that changes them builds it anew. */
export const SharedRoutes = token<Shared>('fastify.sharedRoutes');

export async function sharedRoutes(resolver: Resolver): Promise<Shared> {
  try {
    return { routes: await resolver.getAsync(all(FastifyRoute)) };
  } catch (error) {
    if (error instanceof BootwrightError && error.code === 'CAPTIVE_SCOPE') return {};
    throw error;
  }
}

const readShared = scopedCall((_: unknown, shared) => shared, [SharedRoutes]);

type Done = (error: null, claim?: Claim) => void;

/**
 * Adds the constraint to the server, and gives its name. `contextOf` gives the module's context while it is up. Where a
 * route of the server's own has the very pattern of one of ours, the router prefers ours, so that case is decided here.
 */
export function addClaims(
  server: FastifyInstance,
  prefix: string,
  matcher: Matcher,
  contextOf: () => ModuleContext | undefined,
): string {
  let name = 'bootwright';
  for (let count = 2; server.hasConstraintStrategy(name); count++) name = `bootwright${count}`;

  const claimOf = (request: IncomingMessage, shared: Shared | undefined): Claim | undefined => {
    if (shared?.routes) return matcher.find(shared.routes, request) && 'early';
    const wildcards = prefix === '' ? ['/*', '*'] : [`${prefix}/*`];
    if (wildcards.some((url) => server.hasRoute({ method: request.method!, url }))) return undefined;
    return shared ? 'late' : 'early';
  };
  const isOwn = ({ method, url }: IncomingMessage): boolean => {
    // Fastify has `findRoute` from version 4.26.
    const found = (server as Partial<FastifyInstance>).findRoute?.({ method: method!, url: url! });
    // A route such as /:user/:repo matches under a prefix too, but is less specific than that prefix.
    const yields = (name: string): boolean => name === '*' || (prefix !== '' && !prefix.includes(`:${name}`));
    return !!found && !Object.keys(found.params).some(yields);
  };
  const deriveConstraint = (request: IncomingMessage, _: unknown, done: Done): void => {
    if (isOwn(request)) return done(null);
    const shared = sharedOf(contextOf());
    if (shared instanceof Promise) void shared.then((it) => done(null, claimOf(request, it)));
    else done(null, claimOf(request, shared));
  };
  // The router's types do not know its constraints that call back.
  server.addConstraintStrategy({ name, storage: () => new Map(), deriveConstraint } as never);
  return name;
}

/** After a failure it gives nothing. The request then asks in its own scope, and gets the error if there still is one. */
function sharedOf(context: ModuleContext | undefined): Shared | undefined | Promise<Shared | undefined> {
  try {
    const shared = context?.get(readShared)(context, undefined);
    return shared instanceof Promise ? shared.catch(() => undefined) : shared;
  } catch {
    return undefined;
  }
}
