import 'reflect-metadata';
import { container, delay, inject, injectable, instanceCachingFactory, Lifecycle } from 'tsyringe';

const LIFECYCLES = {
  singleton: Lifecycle.Singleton,
  transient: Lifecycle.Transient,
  scoped: Lifecycle.ContainerScoped,
};

export const key = (name) => name;
export const get = (c, k) => c.resolve(k);

export function prepare({ type, keys }) {
  keys.forEach((dependency, index) => inject(dependency)(type, undefined, index));
  injectable()(type);
}

export function wire(spec) {
  const c = container.createChildContainer();
  for (const { key: own, type, lifetime, factory } of spec) {
    if (factory) c.register(own, { useFactory: lifetime === 'singleton' ? instanceCachingFactory(factory) : factory });
    else c.register(own, { useClass: type }, { lifecycle: LIFECYCLES[lifetime] });
  }
  return c;
}

export function scopes(spec, request) {
  const root = wire(spec);
  return {
    open: (value) => root.createChildContainer().registerInstance(request, value),
    close: (scope) => scope.dispose(),
  };
}

export const handle = (type) => container.resolve(delay(() => type));
