import { Container } from '@inferdi/inferdi';

export const key = (name) => name;
export const get = (c, k) => c.get(k);

/** `strict: false` is its documented fast mode, without cycle and lifetime checks. */
export function wire(spec) {
  const c = new Container({ strict: false });
  for (const { key: own, type, keys, lifetime, factory } of spec) {
    if (factory) c.registerFactory(own, factory, lifetime);
    else c.registerClass(own, type, keys, lifetime);
  }
  return c;
}

export function scopes(spec, request) {
  const root = wire(spec);
  return { open: (value) => root.createScope().registerValue(request, value), close: (scope) => scope.dispose() };
}
