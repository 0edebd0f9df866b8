import { action, Container, createApp, filter, token } from '../../dist/index.js';

export const key = token;
export const get = (c, k) => c.get(k);

export function register(c, spec) {
  for (const { key: own, type, keys, lifetime } of spec) {
    const binding = c.bind(own).toClass(type, keys);
    if (lifetime === 'transient') binding.transient();
    else if (lifetime === 'scoped') binding.scoped();
  }
}

export function wire(spec) {
  const c = new Container();
  register(c, spec);
  return c;
}

export async function wireApp(spec) {
  const app = createApp({ modules: [{ name: 'all', register: (c) => register(c, spec) }] });
  await app.start();
  return app;
}

export function scopes(spec, request) {
  const c = wire(spec);
  c.bind(request).toScopeValue();
  return {
    open(value) {
      const scope = c.createScope();
      scope.provide(request, value);
      return scope;
    },
    close: (scope) => scope.dispose(),
  };
}

export async function boot(modules, counts, uses) {
  const app = createApp({
    modules: modules.map(({ name, spec }) => ({
      name,
      register: (c) => register(c, spec),
      boot: (c) => {
        if (uses && c.get(spec.at(-1).key).first) counts.used++;
        counts.booted++;
      },
      shutdown: () => {
        counts.stopped++;
      },
    })),
  });
  await app.start();
  const built = app.get(modules.at(-1).spec.at(-1).key);
  await app.stop();
  return built;
}

const hooks = new Container();

export function actions(name, handlers) {
  const hook = action(name);
  for (const handler of handlers) hooks.on(hook, handler);
  return (value) => hooks.emit(hook, value);
}

export function filters(name, handlers) {
  const hook = filter(name);
  for (const handler of handlers) hooks.on(hook, handler);
  return (value) => hooks.apply(hook, value);
}

export const handle = (type) => new Container().lazy(type);
