import { createContainer, injectableClass, token } from 'ditox';

export const key = token;
export const get = (c, k) => c.resolve(k);

const factoryOf = ({ factory, type, keys }) => factory ?? injectableClass(type, ...keys);

export function wire(spec) {
  const c = createContainer();
  for (const service of spec) c.bindFactory(service.key, factoryOf(service), { scope: service.lifetime });
  return c;
}

/** A scoped instance lives in the container that binds it, so each request's container binds its own. */
export function scopes(spec, request) {
  const root = wire(spec.filter(({ lifetime }) => lifetime !== 'scoped'));
  const scoped = spec
    .filter(({ lifetime }) => lifetime === 'scoped')
    .map((service) => [service.key, factoryOf(service)]);
  const options = { scope: 'scoped' };
  return {
    open(value) {
      const scope = createContainer(root);
      scope.bindValue(request, value);
      for (const [own, factory] of scoped) scope.bindFactory(own, factory, options);
      return scope;
    },
    close: (scope) => scope.removeAll(),
  };
}
