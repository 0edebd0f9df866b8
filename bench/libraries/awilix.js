import { asValue, createContainer } from 'awilix';

export const key = (name) => name;
export const get = (c, k) => c.resolve(k);

/** Resolver objects of our own skip both its parsing of parameter names and its proxy. */
export function wire(spec) {
  const c = createContainer();
  for (const { key: own, type, keys, lifetime, factory } of spec) {
    c.register(own, {
      lifetime: lifetime.toUpperCase(),
      resolve: factory ?? ((r) => new type(...keys.map((k) => r.resolve(k)))),
    });
  }
  return c;
}

export function scopes(spec, request) {
  const root = wire(spec);
  return { open: (value) => root.createScope().register(request, asValue(value)), close: (scope) => scope.dispose() };
}
