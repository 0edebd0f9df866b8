// Each workload wires a library, asserts what it gives, and returns the operation to time.

import assert from 'node:assert/strict';
import {
  Counter,
  distinctSingletons,
  randomGraph,
  range,
  REQUEST,
  singletons,
  TREE,
  treeByHand,
  treeFactories,
} from './fixtures.js';

/** A spec with the library's own keys. Making keys and decorating classes is part of loading a program, so it is not timed. */
function keyed(library, spec, keyFor = library.key, keys = {}) {
  const keyOf = (name) => (keys[name] ??= keyFor(name));
  const services = spec.map((service) => ({ ...service, key: keyOf(service.name), keys: service.deps.map(keyOf) }));
  for (const service of services) library.prepare?.(service);
  return { services, keys };
}

function rotate({ get }, container, services) {
  const keys = services.map(({ key }) => key);
  for (const { key, type } of services)
    assert(get(container, key) instanceof type && get(container, key) === get(container, key));
  return (step) => get(container, keys[step & 63]);
}

function checkedTree(make) {
  const [one, two] = [make(), make()];
  assert.deepEqual(one, treeByHand()());
  assert(one.a.e.f !== two.a.e.f && one.config === two.a.b.c.config);
  return make;
}

function tree(library, written) {
  if (library.tree) return checkedTree(library.tree());
  const { services, keys } = keyed(library, TREE);
  const factories = written ? treeFactories(library.get, keys) : {};
  const container = library.wire(services.map((service) => ({ ...service, factory: factories[service.name] })));
  const [{ get }, { root }] = [library, keys];
  return checkedTree(() => get(container, root));
}

// Ten functions of their own, as in a real program: closures of one function would be inlined as one.
let total = 0;
const ACTION_HANDLERS = [
  (n) => {
    total += n;
  },
  (n) => {
    total += n;
  },
  (n) => {
    total += n;
  },
  (n) => {
    total += n;
  },
  (n) => {
    total += n;
  },
  (n) => {
    total -= n;
  },
  (n) => {
    total -= n;
  },
  (n) => {
    total -= n;
  },
  (n) => {
    total -= n;
  },
  (n) => {
    total = total - n + 1;
  },
];
const FILTER_HANDLERS = [
  (n) => n + 1,
  (n) => n + 2,
  (n) => n + 3,
  (n) => n + 4,
  (n) => n + 5,
  (n) => n - 1,
  (n) => n - 2,
  (n) => n - 3,
  (n) => n - 4,
  (n) => n + 5,
];
const BOXED_HANDLERS = [
  (b) => {
    b.value += 1;
  },
  (b) => {
    b.value += 2;
  },
  (b) => {
    b.value += 3;
  },
  (b) => {
    b.value += 4;
  },
  (b) => {
    b.value += 5;
  },
  (b) => {
    b.value -= 1;
  },
  (b) => {
    b.value -= 2;
  },
  (b) => {
    b.value -= 3;
  },
  (b) => {
    b.value -= 4;
  },
  (b) => {
    b.value += 5;
  },
];

function action(library, name = 'saved', count = 10) {
  const emit = library.actions(name, ACTION_HANDLERS.slice(0, count));
  total = 0;
  emit(3);
  assert.equal(total, count === 10 ? 1 : 3 * Math.min(count, 10 - count));
  return (step) => emit(step & 7);
}

function filter(library, name = 'title', count = 10) {
  const apply = library.filters(name, FILTER_HANDLERS.slice(0, count), BOXED_HANDLERS.slice(0, count));
  assert.equal(
    apply(3),
    FILTER_HANDLERS.slice(0, count).reduce((value, handler) => handler(value), 3),
  );
  return (step) => apply(step & 7);
}

/** Modules of five services each. Every module after the first needs one before it. */
export function modulesOf(library, count) {
  const types = singletons(2);
  const keys = {};
  return range(count).map((m) => {
    const needed = m === 0 ? [] : [(m - 1) >> 1];
    const spec = range(5).map((s) => {
      const deps = s === 0 ? needed.map((other) => `m${other}s4`) : [`m${m}s${s - 1}`];
      return { ...types[deps.length], name: `m${m}s${s}`, deps };
    });
    return {
      name: `m${m}`,
      needs: needed.map((other) => `m${other}`),
      spec: keyed(library, spec, library.key, keys).services,
    };
  });
}

/** With `uses`, each module's boot takes the last of its services, and so builds all five. */
async function boot(library, uses) {
  const modules = modulesOf(library, 2000);
  const counts = { booted: 0, stopped: 0, used: 0 };
  assert((await library.boot(modules, counts, uses)).first.first !== undefined);
  assert.deepEqual(counts, { booted: 2000, stopped: 2000, used: uses ? 2000 : 0 });
  return Object.assign(() => library.boot(modules, counts, uses), { awaited: true });
}

function cold({ wire, get }, services) {
  const operation = () => {
    const container = wire(services);
    let last;
    for (const { key } of services) last = get(container, key);
    return last;
  };
  assert(operation().first instanceof services[499].type && operation() !== operation());
  return operation;
}

export const WORKLOADS = {
  warm(library) {
    const { services } = keyed(library, singletons(64));
    return rotate(library, library.wire(services), services);
  },
  warmClasses(library) {
    const spec = singletons(64);
    const { services } = keyed(library, spec, (name) => spec.find((service) => service.name === name).type);
    return rotate(library, library.wire(services), services);
  },
  async warmApp(library) {
    const { services } = keyed(library, singletons(64));
    return rotate(library, await library.wireApp(services), services);
  },
  tree: (library) => tree(library, false),
  treeFactories: (library) => tree(library, true),
  async scope(library) {
    const { services, keys } = keyed(library, REQUEST);
    const { open, close } = library.scopes(services, keys.request);
    const [{ get }, { user, tx, repo, audit, page }] = [library, keys];
    const request = { id: 1 };
    let last;
    const operation = () => {
      const scope = open(request);
      last = [get(scope, user), get(scope, tx), get(scope, repo), get(scope, audit), get(scope, page)];
      return close(scope);
    };
    await operation();
    const before = last;
    await operation();
    assert(last[4].third === request && last[3].second === last[1] && last[4].first === last[2]);
    assert(before[1] !== last[1] && before[1].first === last[1].first);
    return Object.assign(operation, { awaited: true });
  },
  cold: (library) => cold(library, keyed(library, singletons(1000)).services),
  coldDistinct: (library) => cold(library, keyed(library, distinctSingletons(1000)).services),
  coldFactories(library) {
    const { services } = keyed(library, distinctSingletons(1000));
    return cold(
      library,
      services.map((it) => ({ ...it, factory: it.factoryFor(library.get, it.keys) })),
    );
  },
  boot: (library) => boot(library, false),
  bootUsing: (library) => boot(library, true),
  action,
  filter,
  handle(library) {
    const counter = library.handle(Counter);
    assert.deepEqual([counter.add(2), counter.add(3)], [2, 5]);
    return (step) => counter.add(step & 1 ? 1 : -1);
  },
  handleReading(library) {
    const counter = library.handle(Counter);
    assert.deepEqual([counter.plus(2), counter.plus(3)], [2, 3]);
    return (step) => counter.plus(step & 7);
  },
  /** 32 containers with graphs of their own, each asked in turn for a singleton and for a transient. */
  mixedGraphs(library) {
    const { get } = library;
    const graphs = range(32).map((number) => {
      const { services } = keyed(library, randomGraph(number));
      const [container, shared, fresh] = [library.wire(services), services[number & 3], services.at(-1)];
      assert(
        get(container, fresh.key) instanceof fresh.type && get(container, fresh.key) !== get(container, fresh.key),
      );
      return { container, shared: shared.key, fresh: fresh.key };
    });
    return (step) => {
      const { container, shared, fresh } = graphs[step & 31];
      get(container, shared);
      return get(container, fresh);
    };
  },
  /** 16 actions and 16 filters of 1 to 10 handlers, dispatched in turn. */
  mixedHooks(library) {
    const hooks = range(32).map((n) => (n % 2 ? filter : action)(library, `hook${n}`, 1 + ((n * 7 + (n >> 1)) % 10)));
    return (step) => hooks[step & 31](step);
  },
};
