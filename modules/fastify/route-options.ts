// Fastify takes no route once it listens, so it cannot run the options of a contributed route itself. Each of them is
// either run here or refused.

import { BootwrightError } from 'bootwright';
import type { FastifyReply, FastifyRequest, FastifyRoute, HookName } from './keys.js';

export type Done = (error?: Error | null, payload?: unknown) => void;

/** These take effect before a route is known, or inside Fastify when a route is added. */
const REFUSED = [
  'attachValidation',
  'bodyLimit',
  'childLoggerFactory',
  'config',
  'constraints',
  'handlerTimeout',
  'logSerializers',
  'onRequestAbort',
  'onTimeout',
  'preParsing',
  'prefixTrailingSlash',
  'schema',
  'schemaErrorFormatter',
  'serializerCompiler',
  'validatorCompiler',
  'version',
  'websocket',
  'wsHandler',
];

/** A service that is a route may well have fields of these names for its own use. */
const COMMON_FIELDS = new Set(['config', 'version']);

/** The error for a route that has an option which cannot be run. */
export function refusalOf(route: FastifyRoute): BootwrightError | undefined {
  const isService = Object.getPrototypeOf(route) !== Object.prototype;
  const name = REFUSED.find((it) => Reflect.get(route, it) !== undefined && !(isService && COMMON_FIELDS.has(it)));
  if (name === undefined) return undefined;
  const subject = `The contributed route ${route.method ?? 'GET'} ${route.url}`;
  const fix = 'Do that work in one of its hooks, or add the route to the server itself.';
  return new BootwrightError(
    'INVALID_ARGUMENT',
    `${subject} is refused, because its option "${name}" cannot be run. ${fix}`,
  );
}

/** Runs the route's hooks of the given names, which all come before its handler. One that answers is the last. */
export function runBefore(
  route: FastifyRoute,
  names: readonly HookName[],
  request: FastifyRequest,
  reply: FastifyReply,
  done: Done,
): void {
  const hooks = names.flatMap((name) => hooksOf(route, name, request));
  const next: Done = (error) => {
    const hook = error || reply.sent ? undefined : hooks.shift();
    if (hook) call(hook, [request, reply], next);
    else done(error);
  };
  next();
}

/** Runs the route's hooks of a name that comes after its handler. `args` may end in a payload, which each can replace. */
export function runAfter(
  route: FastifyRoute,
  name: HookName,
  args: [FastifyRequest, FastifyReply, unknown?],
  done: Done,
): void {
  const hooks = hooksOf(route, name, args[0]);
  const next: Done = (error, payload) => {
    if (payload !== undefined && (name === 'preSerialization' || name === 'onSend')) args[2] = payload;
    const hook = error ? undefined : hooks.shift();
    if (hook) call(hook, args, next);
    else done(error, args[2]);
  };
  next();
}

type Hook = (...args: unknown[]) => unknown;

/** As in Fastify, a hook's `this` is the server. A service's method keeps its service. */
function hooksOf(route: FastifyRoute, name: HookName, { server }: FastifyRequest): Hook[] {
  const self = Object.hasOwn(route, name) ? server : route;
  return [(route[name] ?? []) as Hook | Hook[]].flat().map(
    (hook) =>
      (...args) =>
        Reflect.apply(hook, self, args),
  );
}

/** A hook either returns a promise or calls back. */
function call(hook: Hook, args: unknown[], done: Done): void {
  const fail = (error: unknown): void => done((error as Error | undefined) || new Error('A hook of the route failed.'));
  let result: Partial<PromiseLike<unknown>> | undefined;
  try {
    result = hook(...args, done) as typeof result;
  } catch (error) {
    return fail(error);
  }
  if (typeof result?.then === 'function') result.then((payload) => done(null, payload), fail);
}
