import 'reflect-metadata';
import { Container, decorate, inject, injectable } from 'inversify';

export const key = (name) => Symbol(name);
export const get = (c, k) => c.get(k);

export function prepare({ type, keys }) {
  keys.forEach((dependency, index) => decorate(inject(dependency), type, index));
  decorate(injectable(), type);
}

export function wire(spec, parent) {
  const c = new Container({ jitless: false, parent });
  for (const { key: own, type, lifetime, factory } of spec) {
    const binding = factory ? c.bind(own).toDynamicValue(factory) : c.bind(own).to(type);
    if (lifetime === 'transient') binding.inTransientScope();
    else binding.inSingletonScope();
  }
  return c;
}

/** It has no scope that spans several `get`s, so each request gets a child container. */
export function scopes(spec, request) {
  const root = wire(spec.filter(({ lifetime }) => lifetime !== 'scoped'));
  const scoped = spec.filter(({ lifetime }) => lifetime === 'scoped');
  return {
    open(value) {
      const scope = wire(scoped, root);
      scope.bind(request).toConstantValue(value);
      return scope;
    },
    close: (scope) => scope.unbindAll(),
  };
}
