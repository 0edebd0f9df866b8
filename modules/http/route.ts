import type { Dependency, Key, Registry } from 'bootwright';
import { declare, expectRoute } from './declare.js';
import type { HttpContext } from './keys.js';

type Handler = (http: HttpContext) => unknown;
type HandlerName<T> = unknown extends T ? string : { [K in keyof T]-?: T[K] extends Handler ? K : never }[keyof T];
export type Given<D> = { -readonly [I in keyof D]: D[I] extends Dependency<infer T> ? T : never };

/**
 * Declares a route, as wiring that `check` and `graph` see. Its service is resolved in each request's scope, as the
 * declaring module sees it. It gets Hono's context, and returns a `Response`, data to send as JSON, or nothing for a 204.
 */
export function route<T>(
  c: Registry,
  method: string,
  path: string,
  handler: readonly [key: Key<T>, method: NoInfer<HandlerName<T>>],
): void;
export function route(c: Registry, method: string, path: string, handler: Handler): void;
/** The function gets Hono's context, and then its dependencies. */
// oxlint-disable-next-line typescript/no-explicit-any
export function route<const D extends ReadonlyArray<Dependency<any>>>(
  c: Registry,
  method: string,
  path: string,
  handler: (http: HttpContext, ...services: Extract<Given<D>, unknown[]>) => unknown,
  deps: D,
): void;
export function route(
  c: Registry,
  method: string,
  path: string,
  handler: unknown,
  deps: readonly unknown[] = [],
): void {
  expectRoute('route()', { method, path, handler, deps });
  declare(c, { method, path, handler, deps, middleware: [] });
}
