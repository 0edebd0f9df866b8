import {
  asyncAction,
  BootwrightError,
  token,
  type Dependencies,
  type Dependency,
  type Key,
  type Registry,
} from 'bootwright';
import { withService } from '../request-scope.js';
import { Route, type HttpContext } from './keys.js';
import { sendData } from './light-response.js';

type Handler = (http: HttpContext) => unknown;
type HandlerName<T> = unknown extends T ? string : { [K in keyof T]-?: T[K] extends Handler ? K : never }[keyof T];
type Given<D> = { -readonly [I in keyof D]: D[I] extends Dependency<infer T> ? T : never };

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
  expectRoute(method, path, handler, deps);
  const name = `${method.toUpperCase()} ${path}`;
  // A key of its own, which errors and graphs show by this name.
  const key = Object.defineProperty(class {}, 'name', { value: name }) as unknown as Key<Handler>;
  if (typeof handler === 'function') {
    const bound =
      (...services: unknown[]): Handler =>
      (http) =>
        handler(http, ...services) as unknown;
    c.bind(key)
      .toFactory(bound, deps as Dependencies<unknown[]>)
      .transient();
  } else {
    const [service, member] = handler as [Key, string];
    const dependency = typeof service === 'string' || typeof service === 'symbol' ? token(service as string) : service;
    c.bind(key)
      .toFactory((given: unknown) => methodOf(given, member, name), [dependency])
      .transient();
    // Nothing emits this. It lets `check` look for the method, and `graph` show it.
    c.on(asyncAction(name), handler as [string, string]);
  }
  const handle = (http: HttpContext): Response | Promise<Response> =>
    withService(http.env.scope, key, (run) => answer(http, run(http)));
  c.contribute(Route).toValue({ method, path, handle });
}

function methodOf(service: unknown, member: string, name: string): Handler {
  const methods = service as Record<string, Handler | undefined>;
  return (http) => {
    if (typeof methods[member] === 'function') return methods[member](http);
    throw new BootwrightError('NO_SUCH_METHOD', `The service of the route ${name} has no method "${String(member)}".`);
  };
}

function answer(http: HttpContext, result: unknown): Response | Promise<Response> {
  if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function')
    return Promise.resolve(result).then((late) => answer(http, late));
  if (result instanceof Response) return result;
  if (result !== undefined) return sendData(http, result);
  return http.finalized ? http.res : http.body(null, 204);
}

function expectRoute(method: unknown, path: unknown, handler: unknown, deps: unknown): void {
  const isPair = Array.isArray(handler) && handler.length === 2;
  const problem =
    typeof method !== 'string' || !/^[a-z-]+$/i.test(method)
      ? 'a method, such as "GET"'
      : typeof path !== 'string' || !/^[/*]/.test(path)
        ? 'a path that starts with "/"'
        : !isPair && (typeof handler !== 'function' || !Array.isArray(deps))
          ? "a [key, 'method'] pair, or a function and an array of its dependencies"
          : undefined;
  if (problem) throw new BootwrightError('INVALID_ARGUMENT', `route() needs ${problem}.`);
}
