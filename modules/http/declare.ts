import { BootwrightError, scopedCall, type Descriptor, type Registry, type ScopedCall } from 'bootwright';
import { answer } from './answer.js';
import { runChain, type Step } from './chain.js';
import { Route, type HttpContext } from './keys.js';
import { boundCall, namedContribution } from './older-hosts.js';

/** A route as its author gave it. `handler` and each `middleware` is a function or a `[key, 'method']` pair. */
export interface Declaration {
  readonly method: string;
  readonly path: string;
  readonly handler: unknown;
  readonly deps: readonly unknown[];
  readonly middleware: readonly unknown[];
}

type Call = ScopedCall<unknown[], unknown>;

const callOf = scopedCall as (callee: unknown, deps: readonly unknown[]) => Descriptor<Call>;

/** Adds the route to the wiring: one contribution, named by its method and path, whose dependencies are its calls. */
export function declare(c: Registry, { method, path, handler, deps, middleware }: Declaration): void {
  const name = `${method.toUpperCase()} ${path}`;
  const callees = [[handler, deps], ...middleware.filter(isPair).map((pair) => [pair, []] as const)] as const;
  const calls = callees.map((it) => callOf(it[0], it[1]));
  const build = (call: Call, ...pairs: Call[]): Route => {
    const handle = (http: HttpContext): Response | Promise<Response> => answer(http, call(http.env.scope, http));
    if (middleware.length === 0) return { method, path, handle };
    const steps = [...middleware.map((it) => (isPair(it) ? stepOf(pairs.shift()!) : (it as Step))), handle];
    return { method, path, handle: (http) => runChain(steps, http) };
  };
  const named = namedContribution(c, name);
  const inputs = named ? calls : callees.map((it) => boundCall(c, name, it[0], it[1]));
  (named ?? c.contribute(Route)).toFactory(build, inputs as [Descriptor<Call>]).transient();
}

function stepOf(call: Call): Step {
  return (http, next) => call(http.env.scope, http, next);
}

export function isPair(value: unknown): boolean {
  return Array.isArray(value) && value.length === 2 && (typeof value[1] === 'string' || typeof value[1] === 'symbol');
}

/** Refuses a route that is not well formed. `where` names the function that was given it. */
export function expectRoute(where: string, { method, path, handler, deps }: Omit<Declaration, 'middleware'>): void {
  const problem =
    typeof method !== 'string' || !/^[a-z-]+$/i.test(method)
      ? 'a method, such as "GET"'
      : typeof path !== 'string' || !/^[/*]/.test(path)
        ? 'a path that starts with "/"'
        : !isPair(handler) && (typeof handler !== 'function' || !Array.isArray(deps))
          ? "a [key, 'method'] pair, or a function and an array of its dependencies"
          : undefined;
  if (problem) throw new BootwrightError('INVALID_ARGUMENT', `${where} needs ${problem}.`);
}
