import { BootwrightError, type Dependency, type Key, type Registry } from 'bootwright';
import type { Context, Env, Input, Next } from 'hono';
import { expectOptions } from '../expect-options.js';
import { declare, expectRoute, isPair } from './declare.js';
import type { HttpContext, HttpEnv, ValidContext } from './keys.js';
import type { Given } from './route.js';

// oxlint-disable-next-line typescript/no-explicit-any
type Any = any;

type MethodThatFits<T, F> = unknown extends T ? string : { [K in keyof T]-?: T[K] extends F ? K : never }[keyof T];
type HonoMiddleware<E extends Env = Any, I extends Input = Any> = (http: Context<E, Any, I>, next: Next) => unknown;
type MiddlewarePair<T, H> = readonly [
  key: Key<T>,
  method: NoInfer<MethodThatFits<T, (http: H, next: Next) => unknown>>,
];

/** Declares a route, whose handler gets a context of type `H`. The handler is as for `route`. */
interface DeclareRoute<H, Lead extends unknown[] = []> {
  <T>(
    ...route: [
      ...Lead,
      path: string,
      handler: readonly [key: Key<T>, method: NoInfer<MethodThatFits<T, (http: H) => unknown>>],
    ]
  ): void;
  (...route: [...Lead, path: string, handler: (http: H) => unknown]): void;
  <const D extends ReadonlyArray<Dependency<Any>>>(
    ...route: [...Lead, path: string, handler: (http: H, ...services: Extract<Given<D>, unknown[]>) => unknown, deps: D]
  ): void;
}

/** The context that a group's handlers get. `Valid` is what its validators give, and `Variables` what its middleware sets. */
type GroupContext<Valid extends object, Variables extends object> = ValidContext<Valid> &
  (keyof Variables extends never ? unknown : Context<HttpEnv & { Variables: Variables }>);

type ValidOf<I> = I extends { out: infer Valid extends object } ? (0 extends 1 & I ? {} : Valid) : {};
type VariablesOf<E> = E extends { Variables: infer Variables extends object } ? (0 extends 1 & E ? {} : Variables) : {};

/** Routes that share a prefix and middleware. */
export interface RouteGroup<Valid extends object = {}, Variables extends object = {}> {
  readonly get: DeclareRoute<GroupContext<Valid, Variables>>;
  readonly post: DeclareRoute<GroupContext<Valid, Variables>>;
  readonly put: DeclareRoute<GroupContext<Valid, Variables>>;
  readonly patch: DeclareRoute<GroupContext<Valid, Variables>>;
  readonly delete: DeclareRoute<GroupContext<Valid, Variables>>;
  /** Takes any method, or `ALL`. */
  readonly on: DeclareRoute<GroupContext<Valid, Variables>, [method: string]>;
  /** A new group that runs this middleware after the group's own. The group itself does not change. */
  with<E extends Env = HttpEnv, I extends Input = {}>(
    middleware: HonoMiddleware<E, I>,
  ): RouteGroup<Valid & ValidOf<I>, Variables & VariablesOf<E>>;
  with<T>(middleware: MiddlewarePair<T, GroupContext<Valid, Variables>>): RouteGroup<Valid, Variables>;
}

/** Holds each `[key, 'method']` pair of a list to its own key's type. */
type Checked<List> = {
  readonly [I in keyof List]: List[I] extends readonly [Key<infer T>, unknown]
    ? MiddlewarePair<T, HttpContext>
    : unknown;
};

/**
 * Makes a group of declared routes. Its middleware runs only for those routes, after any contributed `Middleware` and
 * before the route's service is built. A `[key, 'method']` pair is wiring, and is resolved in each request's scope.
 */
export function routes<const List extends ReadonlyArray<HonoMiddleware<Any, {}> | readonly [Key, string | symbol]>>(
  c: Registry,
  options?: { prefix?: string; use?: List & NoInfer<Checked<List>> },
): RouteGroup;
export function routes(c: Registry, options: { prefix?: unknown; use?: unknown } = {}): RouteGroup {
  expectOptions('routes()', options, ['prefix', 'use']);
  const { prefix = '', use = [] } = options;
  if (typeof prefix !== 'string' || !/^(\/|$)/.test(prefix))
    throw invalid('The "prefix" of routes() must start with "/".');
  if (!Array.isArray(use) || isPair(use))
    throw invalid(`The "use" of routes() must be an array of middleware, such as [cors(), [Auth, 'check']].`);
  return groupOf(c, prefix.replace(/\/$/, ''), [...(use as unknown[])]);
}

function groupOf(c: Registry, prefix: string, middleware: readonly unknown[]): RouteGroup {
  if (!middleware.every((it) => isPair(it) || (typeof it === 'function' && !isClass(it))))
    throw invalid("The middleware of a route group must be a function or a [key, 'method'] pair.");
  const on = (method: string, path: string, handler: unknown, deps: readonly unknown[] = []): void => {
    if (typeof deps === 'function' || isPair(deps))
      throw invalid('A route takes one handler. Put middleware before it with with().');
    if (isPair(handler) && deps.length > 0) throw invalid("A [key, 'method'] pair takes no list of dependencies.");
    expectRoute('A route of a group', { method, path, handler, deps });
    declare(c, { method, path: joined(prefix, path), handler, deps, middleware });
  };
  const [get, post, put, patch, remove] = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].map((it) => on.bind(undefined, it));
  const extended = (...more: unknown[]): RouteGroup => groupOf(c, prefix, [...middleware, ...more]);
  return { get, post, put, patch, delete: remove, on, with: extended } as RouteGroup;
}

/** As in Hono, the path `/` of a group is its prefix. */
function joined(prefix: string, path: string): string {
  if (prefix === '') return path;
  return path === '/' ? prefix : `${prefix}/${path.replace(/^\//, '')}`;
}

function isClass(fn: object): boolean {
  return Object.getOwnPropertyDescriptor(fn, 'prototype')?.writable === false;
}

function invalid(message: string): BootwrightError {
  return new BootwrightError('INVALID_ARGUMENT', message);
}
