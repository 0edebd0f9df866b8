// A plugin may carry a newer copy of this package than the app has. The first two releases know neither `scopedCall`
// nor the name of a contribution, so a route is declared to them with a transient binding for each of its calls.

import { BootwrightError, token, value, type BindingBuilder, type Descriptor, type Registry } from 'bootwright';
import type { Dependency, Key, ScopedCall } from 'bootwright';
import { Route } from './keys.js';

type Call = (...args: unknown[]) => unknown;

/** Begins the contribution of a route, unless the host is too old to take its name. */
export function namedContribution(c: Registry, name: string): BindingBuilder<Route> | undefined {
  try {
    return c.contribute(Route, { name });
  } catch (error) {
    if (error instanceof BootwrightError && error.code === 'INVALID_ARGUMENT') return undefined;
    throw error;
  }
}

/** Does the work of `scopedCall(callee, deps)` on such a host. */
export function boundCall(
  c: Registry,
  name: string,
  callee: unknown,
  deps: readonly unknown[],
): Descriptor<ScopedCall<unknown[], unknown>> {
  const key = token<Call>(Symbol(name));
  const [service, method] = Array.isArray(callee) ? (callee as [Key, string]) : [];
  const bound = (...services: unknown[]): Call =>
    method === undefined
      ? (http) => (callee as Call)(http, ...services)
      : (...args) => (services[0] as Record<string, Call>)[method]!(...args);
  const needs =
    service === undefined
      ? deps
      : [typeof service === 'string' || typeof service === 'symbol' ? token(service as string) : service];
  c.bind(key)
    .toFactory(bound, needs as Dependency[])
    .transient();
  return value((scope, ...args) => scope.getAsync(key).then((call) => call(...args)));
}
