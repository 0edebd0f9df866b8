// Makes a world into an app whose services describe how they were wired, and that notes whatever must never happen.

import {
  all,
  asyncFilter,
  createApp,
  filter,
  lifecycle,
  memoryStore,
  optional,
  param,
  Resolver,
  token,
} from 'bootwright';
import { KEYS, range } from './worlds.js';

const DECLARED = {
  direct: (n) => token(`k${n}`),
  optional: (n) => optional(`k${n}`),
  all: (n) => all(`list${n}`),
  param: (n) => param(`p.v${n % 2}`, 0),
};
// Modules share these functions, so that one can remove what another has added.
const ASYNC_HANDLERS = range(KEYS).map((level) => (text) => `${text}+h${level}`);
const GUARDS = range(KEYS).map((level) => (text) => `${text}+g${level}`);
const guarded = filter<string>('guarded');

/** Whether all is registered in `register`, and factories use only their own resolvers. */
export const isTidy = (world) =>
  !world.isLoose &&
  !(world.registersInBoot && world.modules.flat().some(({ extras }) => extras.some(({ inBoot }) => inBoot)));

export const describe = (part) =>
  Array.isArray(part) ? `[${part.map(describe).join()}]` : (part?.describe?.() ?? JSON.stringify(part));

/** With `listed`, the app is a fresh start of those modules at those versions, and nothing in it waits. */
export function subjectOf(world, listed?: Map<string, number>) {
  const [instances, wrongs, gates, reports, boots] = [[], [], [], [], []];
  const [seen, tables] = [{}, new Map()];
  const control = { fault: null, waits: !listed };
  /** Since the test last emptied it: each run of a hook on the way up, each repeat, and each run of a factory. */
  const runs = { hooks: [], repeats: [], factories: [], unfinished: [] };
  /** The modules whose once-only hook is running, and may build their own services. */
  const installing = new Set();
  const stored = new Map();
  /** How many requests of factories and once-only hooks are under way. Only those get a service before its `activate`. */
  let mayBeEarly = 0;
  /** Calls `work` from outside any hook, as a timer would. */
  const inCallback = (work) => (control.waits ? new Promise((resolve) => gates.push(() => resolve(work()))) : work());
  const gate = () => (control.waits ? new Promise((open) => gates.push(open)) : undefined);
  const mayFail = (phase) => {
    if (control.fault?.phase === phase && control.fault.after-- === 0) throw new Error(`injected in ${phase}`);
  };
  const lifetimeOf = (level) => world.keys[level].lifetime;
  // Only these can be kept by whatever reads them.
  const isShared = (level) => lifetimeOf(level) === 'singleton' || lifetimeOf(level) === 'eager';

  function service(label, parts, key?) {
    mayFail('build');
    const uses = parts.flat().filter((part) => part?.describe);
    const instance = {
      key,
      disposals: 0,
      describe() {
        if (instance.disposals > 0) wrongs.push(`${label} was reached after its disposal`);
        return `${label}(${parts.map(describe).join()})`;
      },
      mark: (text) => `${text}+${instance.describe()}`,
      label,
      [Symbol.dispose]() {
        instance.disposals++;
        if (!world.isLoose && uses.some(({ disposals }) => disposals > 0))
          wrongs.push(`${label} outlived what it uses`);
        mayFail('dispose');
      },
    };
    instances.push(instance);
    return instance;
  }

  async function take(resolver, { how, from }) {
    if (how === 'has') return resolver.has(`k${from}`);
    if (how === 'apply') return resolver.apply(asyncFilter(`f${from}`), '');
    if (how !== 'scope') return resolver.getAsync(DECLARED[how === 'all' || how === 'param' ? how : 'optional'](from));
    await using scope = resolver.createScope();
    return await scope.getAsync(optional(`k${from}`));
  }

  async function takeAll(resolver, list) {
    const taken = [];
    for (const read of list) taken.push(await take(resolver, read));
    return taken;
  }

  async function takeEarly(resolver, list) {
    mayBeEarly++;
    return takeAll(resolver, list).finally(() => mayBeEarly--);
  }

  const below = (level, list) =>
    level === 0
      ? []
      : list.map(({ how, from }) => ({ how, from: from % level })).filter(({ from }) => lifetimeOf(from) !== 'scoped');

  function moduleOf(number, version) {
    const { requires, hasTables, extras, install, boot, bootsInCallback, ready } = world.modules[number][version % 2];
    const name = `m${number}`;
    let latestContext;

    function define(c, builder, label, level, list, key?) {
      const declared = below(level, list).filter(({ how }) => how in DECLARED);
      const hidden = below(level, list).filter(({ how, from }) => !(how in DECLARED) && isShared(from));
      const deps = [Resolver, ...declared.map(({ how, from }) => DECLARED[how](from))];
      const begin = () => {
        runs.factories.push(key || undefined);
        if (hasTables && stored.get(name) < version && !installing.has(name))
          wrongs.push(`${label} was built before its upgrade`);
        if (hasTables && !(tables.get(name) >= version) && mayBeEarly === 0)
          wrongs.push(`${label} was built before its tables`);
      };
      const noteUnfinished = (error) => {
        if (!/injected/.test(error.message)) runs.unfinished.push(`${label}: ${error.message}`);
        throw error;
      };
      if (hidden.length === 0 && level % 2 === 0)
        return builder.toFactory((_, ...given) => (begin(), service(label, given, key)), deps);
      return builder.toAsyncFactory(async (resolver, ...given) => {
        begin();
        await gate();
        const taken = await takeEarly(world.isLoose && key ? c : resolver, hidden).catch(noteUnfinished);
        await gate();
        return service(label, [...given, ...taken], key);
      }, deps);
    }

    const addExtras = (c, inBoot) =>
      extras.forEach(({ what, level, priority, reads, inBoot: isLate }, place) => {
        const [key, label] = [`k${level}`, `${name}.${version % 2}.${place}`];
        const hook = asyncFilter<string>(`f${level}`);
        const adders = {
          decorate: () =>
            c.decorate(key, (inner) => service(label, [inner]), { priority, optional: inBoot || priority === 5 }),
          decorateEach: () =>
            c.decorateEach(
              (it) => it.label === key,
              (inner) => service(label, [inner]),
              { priority },
            ),
          rebind: () =>
            inBoot || define(c, c.rebind(key), label, level, reads, isShared(level) && key)[lifetimeOf(level)]?.(),
          contribute: () => define(c, c.contribute(`list${level}`, { priority }), label, level, inBoot ? [] : reads),
          defaults: () => c.setDefaults({ p: { [`v${level % 2}`]: label } }),
          handler: () => [
            c.on(hook, ASYNC_HANDLERS[level], { priority }),
            c.on(hook, async (text) => (await gate(), `${text}+${label}`)),
            c.defer(c.on(guarded, GUARDS[level], { priority })),
          ],
          pair: () => !inBoot && isShared(level) && c.on(hook, [key, 'mark'], { priority }),
          off: () => [c.off(hook, ASYNC_HANDLERS[level]), c.off(guarded, GUARDS[level])],
        };
        if ((isLate && world.registersInBoot) === inBoot) adders[what]();
      });

    const up = (phase, list) => async (c) => {
      runs.hooks.push(`${name}.${phase}`);
      if (phase === 'boot') boots.push({ name, signal: c.signal });
      seen[`${name}.${phase}`] = undefined;
      await gate();
      if (phase === 'boot') addExtras(c, true);
      const shared = list.filter(({ from }) => isShared(from));
      const context = latestContext;
      seen[`${name}.${phase}`] = await (phase === 'boot' && bootsInCallback && isTidy(world)
        ? inCallback(() => takeAll(context, shared))
        : takeAll(c, shared));
      c.defer(() => mayFail('cleanup'));
      await gate();
      mayFail(phase);
    };
    const makeTables = (phase) => async (c) => {
      runs.hooks.push(`${name}.${phase}`);
      await gate();
      installing.add(name);
      const shared = install.filter(({ from }) => isShared(from));
      await takeEarly(c, shared).finally(() => installing.delete(name));
      mayFail(phase);
      tables.set(name, version);
    };
    const down = (phase) => async () => {
      await gate();
      describe([seen[`${name}.boot`]]);
      mayFail(phase);
    };
    return {
      name,
      version: `${version}.0.0`,
      requires: requires !== null && requires < number ? [`m${requires}`] : [],
      register(c) {
        latestContext = c;
        world.keys.forEach(({ owner, lifetime, reads }, level) => {
          const key = `k${level}`;
          if (owner === number) define(c, c.bind(key), key, level, reads, isShared(level) && key)[lifetime]?.();
        });
        addExtras(c, false);
        mayFail('register');
      },
      ...(hasTables && { upgrade: makeTables('upgrade'), activate: makeTables('activate') }),
      boot: up('boot', boot),
      ready: up('ready', ready),
      shutdown: down('shutdown'),
      deactivate: async () => (await gate(), mayFail('deactivate')),
    };
  }

  const store = memoryStore();
  const write = (records) => (records.forEach((it) => stored.set(it.name, parseInt(it.version))), store.write(records));
  const app = createApp({
    store: { ...store, write },
    ...(listed
      ? { modules: [...listed].map(([name, version]) => moduleOf(Number(name[1]), version)) }
      : { plugins: world.modules.map((_, number) => moduleOf(number, 0)), concurrency: world.concurrency }),
    timeouts: { start: Infinity, stop: Infinity, drain: Infinity },
  });
  app.on(lifecycle.repeated, ({ module, phase }) => void runs.repeats.push(`${module}.${phase}`));
  app.on(lifecycle.failed, ({ error }) => void reports.push(error));

  const versionsOn = () =>
    new Map(
      app.status().flatMap(({ name, state, version }) => (state === 'on' ? [[name, parseInt(version)] as const] : [])),
    );
  /** One of the things that a request can look at. */
  const look = async (scope, aspect) => {
    if (aspect === 0) return scope.apply(guarded, '');
    const how = ['has', 'get', 'all', 'apply', 'param'][aspect % 5];
    return describe(await take(scope, { how, from: Math.floor(aspect / 5) % KEYS }));
  };
  async function view() {
    await using scope = app.createScope();
    const aspects = [];
    for (const aspect of range(ASPECTS)) aspects.push(await look(scope, aspect));
    return aspects;
  }
  const booted = () => [...versionsOn().keys()].map((name) => describe([seen[`${name}.boot`], seen[`${name}.ready`]]));
  return { app, control, runs, instances, wrongs, gates, reports, boots, moduleOf, versionsOn, look, view, booted };
}

export const ASPECTS = 5 * KEYS + 1;
