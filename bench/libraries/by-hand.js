// No library: the limit of what any could reach.

import { treeByHand } from '../fixtures.js';

const indexes = new Map();
export const key = (name) => indexes.get(name) ?? indexes.set(name, indexes.size).get(name);
export const get = (services, index) => services[index];

export function wire(spec, services = []) {
  for (const { key: own, type, keys } of spec)
    services[own] = new type(services[keys[0]], services[keys[1]], services[keys[2]]);
  return services;
}

export const tree = treeByHand;

export function scopes(spec, request) {
  const root = wire(spec.filter(({ lifetime }) => lifetime !== 'scoped'));
  const scoped = spec.filter(({ lifetime }) => lifetime === 'scoped');
  return {
    open(value) {
      const services = root.slice();
      services[request] = value;
      return wire(scoped, services);
    },
    close() {},
  };
}

export async function boot(modules, counts) {
  const services = [];
  for (const { spec } of modules) {
    wire(spec, services);
    counts.booted++;
  }
  counts.stopped += modules.length;
  return services[modules.at(-1).spec.at(-1).key];
}

export const actions = (_, handlers) => (value) => {
  for (const handler of handlers) handler(value);
};

export const filters = (_, handlers) => (value) => {
  for (const handler of handlers) value = handler(value);
  return value;
};

export const handle = (type) => new type();
