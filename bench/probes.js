// One measurement of growth in this process: node --expose-gc probes.js <probe> <argument>. It prints JSON.

import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { action, Container, createApp, token } from '../dist/index.js';
import { range } from './fixtures.js';
import * as bootwright from './libraries/bootwright.js';
import { heap, median } from './report.js';
import { modulesOf } from './workloads.js';

class Service {
  constructor(dependency) {
    this.dependency = dependency;
  }
}

/** The time that `work` takes, and the memory that its result holds. The first run warms up, and is kept so that it frees nothing. */
async function cost(work) {
  globalThis.kept = [await work()];
  const before = heap();
  const began = performance.now();
  globalThis.kept.push(await work());
  return { ms: performance.now() - began, bytes: heap() - before };
}

function appOf(modules, options) {
  const listed = modules.map(({ name, spec }) => ({ name, register: (c) => bootwright.register(c, spec), boot() {} }));
  return createApp({ modules: listed, ...options });
}

const started = (app) => app.start().then(() => app);
const tokens = (count) => range(count).map((n) => token(`s${n}`));

function bindAll(c, keys) {
  keys.forEach((key, n) => c.bind(key).toClass(Service, n === 0 ? [] : [keys[(n - 1) >> 1]]));
  return c;
}

const PROBES = {
  modules(count) {
    const modules = modulesOf(bootwright, count);
    return cost(() => started(appOf(modules)));
  },
  bindings(count) {
    const keys = tokens(count);
    return cost(() => {
      const c = bindAll(new Container(), keys);
      assert(keys.every((key) => c.get(key) instanceof Service));
      return c;
    });
  },
  handlers(count) {
    let calls = 0;
    const handlers = range(count).map(() => () => {
      calls++;
    });
    return cost(() => {
      const [c, hook] = [new Container(), action('hook')];
      handlers.forEach((handler, n) => c.on(hook, handler, { priority: n % 7 }));
      calls = 0;
      c.emit(hook);
      assert.equal(calls, count);
      return c;
    });
  },
  async unbuilt(count) {
    const keys = tokens(count);
    return (await cost(() => bindAll(new Container(), keys))).bytes / count;
  },
  async unbuiltInApp(count) {
    const keys = tokens(count);
    return (
      (await cost(() => started(createApp({ modules: [{ name: 'all', register: (c) => void bindAll(c, keys) }] }))))
        .bytes / count
    );
  },
  async switching(count) {
    const modules = modulesOf(bootwright, count);
    const register = (c) => void c.bind('extra').toClass(Service, [modules[5].spec[4].key]);
    const times = { start: [], activate: [], deactivate: [] };
    for (const _ of range(7)) {
      const app = appOf(modules, { plugins: [{ name: 'small', register, boot: (c) => c.get('extra') }] });
      for (const [method, samples] of Object.entries(times)) {
        const began = performance.now();
        await (method === 'start' ? app.start() : app[method]('small'));
        samples.push(performance.now() - began);
      }
      await app.stop();
    }
    return Math.max(median(times.activate), median(times.deactivate)) / median(times.start);
  },
  async chain(count) {
    let disposed = 0;
    const keys = tokens(count);
    const began = performance.now();
    const c = new Container();
    keys.forEach((key, n) =>
      c
        .bind(key)
        .toClass(Service, keys.slice(n + 1, n + 2))
        .onDispose(() => disposed++),
    );
    assert.deepEqual(c.check(), []);
    c.get(keys[0]);
    await c.dispose();
    assert.equal(disposed, count);
    return performance.now() - began;
  },
  async scopes(count) {
    const c = new Container();
    c.bind('request').toScopeValue();
    c.bind(Service)
      .toClass(Service, [token('request')])
      .scoped()
      .onDispose(() => {});
    const use = async () => {
      for (let n = 0; n < count; n++) {
        const scope = c.createScope();
        scope.provide('request', n);
        assert.equal(scope.get(Service).dependency, n);
        await scope.dispose();
      }
      return c;
    };
    return (await cost(use)).bytes / 1000;
  },
  async concurrency(count) {
    const modules = range(count).map((n) => ({ name: `m${n}`, boot: () => sleep(50) }));
    return (await cost(() => started(createApp({ modules, concurrency: Infinity })))).ms / 50;
  },
};

console.log(JSON.stringify(await PROBES[process.argv[2]](Number(process.argv[3]))));
