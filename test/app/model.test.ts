// Switching equals restarting: random modules, random switches and random failures, against a fresh start.

import { all, createApp, filter, lazy, optional, param, token } from 'bootwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { settle } from '../support/outcomes.js';

const [MODULES, KEYS] = [5, 6];
const range = (length) => Array.from({ length }, (_, index) => index);
const TOKENS = range(KEYS).map((level) => token(`k${level}`));
const index = (length) => fc.nat(length - 1);

// Whatever is at level n reads only keys, lists and filters below n, so there are no cycles.
const read = fc.record({
  how: fc.constantFrom('direct', 'lazy', 'optional', 'all', 'param', 'get', 'has', 'apply'),
  from: index(KEYS),
});
const reads = fc.array(read, { maxLength: 2 });
const extra = fc.record({
  what: fc.constantFrom(
    'decorate',
    'decorateEach',
    'rebind',
    'contribute',
    'defaults',
    'parameters',
    'handler',
    'pair',
    'off',
  ),
  level: index(KEYS),
  priority: fc.constantFrom(5, 10),
  reads,
});
const worlds = fc.record({
  keys: fc.array(
    fc.record({ owner: index(MODULES), style: fc.constantFrom('singleton', 'eager', 'transient'), reads }),
    { minLength: KEYS, maxLength: KEYS },
  ),
  modules: fc.array(
    fc.record({
      requires: fc.option(index(MODULES), { freq: 2 }),
      extras: fc.array(extra, { maxLength: 3 }),
      boot: reads,
      ready: reads,
    }),
    { minLength: MODULES, maxLength: MODULES },
  ),
});
const PHASES = ['register', 'activate', 'boot', 'ready', 'shutdown', 'deactivate', 'cleanup', 'build', 'dispose'];
const steps = fc.array(
  fc.record({
    module: index(MODULES),
    cascade: fc.boolean(),
    hold: fc.boolean(),
    fault: fc.option(fc.record({ phase: fc.constantFrom(...PHASES), after: index(3) }), { freq: 2 }),
  }),
  { minLength: 8, maxLength: 25 },
);

/** An app for the world, whose services describe how they were wired and note how they are disposed. */
function build(world, listed) {
  const [instances, wrongs, seen] = [[], [], {}];
  const control = { fault: null };
  const mayFail = (phase) => {
    if (control.fault?.phase === phase && control.fault.after-- === 0) throw new Error(`injected in ${phase}`);
  };
  const handlers = range(KEYS).map((level) => (text) => `${text}+h${level}`);
  const shared = (level) => world.keys[level].style !== 'transient';

  function service(label, parts) {
    mayFail('build');
    const uses = parts.flat().filter((part) => instances.includes(part));
    const instance = {
      disposals: 0,
      describe() {
        if (instance.disposals > 0) wrongs.push(`${label} was used after disposal`);
        return `${label}(${parts.map(describe).join()})`;
      },
      mark: (text) => `${text}+${label}`,
      [Symbol.dispose]() {
        instance.disposals++;
        if (uses.some(({ disposals }) => disposals > 0)) wrongs.push(`${label} was disposed after what it uses`);
        mayFail('dispose');
      },
    };
    instances.push(instance);
    return instance;
  }
  const describe = (part) =>
    Array.isArray(part) ? `[${part.map(describe).join()}]` : (part?.describe?.() ?? JSON.stringify(part));

  const DECLARED = {
    direct: (n) => token(`k${n}`),
    lazy: (n) => lazy(`k${n}`),
    optional: (n) => optional(`k${n}`),
    all: (n) => all(`list${n}`),
    param: (n) => param(`p.v${n % 2}`, 0),
  };
  const take = (resolver, { how, from }) => {
    if (how === 'has') return resolver.has(`k${from}`);
    if (how === 'apply') return resolver.apply(filter(`f${from}`), '');
    if (how === 'direct' && resolver.has(TOKENS[from])) return resolver.get(TOKENS[from]);
    return resolver.get(how === 'all' || how === 'param' ? DECLARED[how](from) : optional(`k${from}`));
  };
  const below = (level, list) => (level === 0 ? [] : list.map(({ how, from }) => ({ how, from: from % level })));
  function define(builder, label, level, list) {
    const [declared, hidden] = [true, false].map((wanted) =>
      below(level, list).filter(({ how }) => how in DECLARED === wanted),
    );
    const factory = (resolver, ...given) => service(label, [...given, ...hidden.map((it) => take(resolver, it))]);
    return builder.toFactory(factory, [
      token('bootwright.resolver'),
      ...declared.map(({ how, from }) => DECLARED[how](from)),
    ]);
  }

  const modules = world.modules.map(({ requires, extras, boot, ready }, number) => {
    const name = `m${number}`;
    const hook = (phase, list) => async (c) => {
      // A transient that a boot asks for belongs to the boot, not to the container.
      seen[`${name}.${phase}`] = list.filter(({ from }) => shared(from)).map((it) => take(c, it));
      c.defer(() => mayFail('cleanup'));
      await Promise.resolve();
      mayFail(phase);
    };
    const register = (c) => {
      world.keys.forEach(
        ({ owner, style, reads: list }, level) =>
          owner === number && define(c.bind(`k${level}`), `k${level}`, level, list)[style]?.(),
      );
      extras.forEach(({ what, level, priority, reads: list }, place) => {
        const [key, label] = [`k${level}`, `${name}.${place}`];
        const adders = {
          decorate: () =>
            c.decorate(key, (inner, r) => service(label, [inner, ...below(level, list).map((it) => take(r, it))]), {
              priority,
              optional: priority === 5,
            }),
          decorateEach: () =>
            c.decorateEach(
              (it) => it.mark('').startsWith(`+${key}`),
              (inner) => service(label, [inner]),
              { priority },
            ),
          rebind: () => define(c.rebind(key), label, level, list)[world.keys[level].style]?.(),
          contribute: () => define(c.contribute(`list${level}`, { priority }), label, level, list),
          defaults: () => c.setDefaults({ p: { [`v${level % 2}`]: label } }),
          parameters: () => c.setParameters({ p: { [`v${level % 2}`]: label } }),
          handler: () => c.on(filter(`f${level}`), handlers[level], { priority }),
          pair: () => shared(level) && c.on(filter(`f${level}`), [key, 'mark'], { priority }),
          off: () => c.off(filter(`f${level}`), handlers[level]),
        };
        adders[what]();
      });
      mayFail('register');
    };
    const failing = Object.fromEntries(
      ['activate', 'shutdown', 'deactivate'].map((phase) => [phase, () => mayFail(phase)]),
    );
    return {
      name,
      requires: requires !== null && requires < number ? [`m${requires}`] : [],
      register,
      boot: hook('boot', boot),
      ready: hook('ready', ready),
      ...failing,
    };
  });

  const app = createApp({
    ...(listed ? { modules: modules.filter(({ name }) => listed.includes(name)) } : { plugins: modules }),
    timeouts: { drain: Infinity },
  });
  const namesOn = () =>
    app
      .status()
      .filter(({ state }) => state === 'on')
      .map(({ name }) => name);
  const view = (scope) =>
    range(KEYS).map((from) => ['get', 'direct', 'all', 'apply'].map((how) => describe(take(scope, { how, from }))));
  async function wiring() {
    await using scope = app.createScope();
    const { modules: drawn, decorators, handlers: wired } = app.graph();
    const order = drawn.filter(({ state }) => state === 'on').map(({ name }) => name);
    return {
      services: view(scope),
      booted: namesOn().map((name) => describe([seen[`${name}.boot`], seen[`${name}.ready`]])),
      order,
      decorators,
      handlers: wired.map((it) => JSON.stringify(it)).toSorted(),
    };
  }
  return { app, control, instances, wrongs, namesOn, view, wiring };
}

test('after any switch, failed or not, the app is wired as a fresh start would be', async () => {
  const outcomes = { committed: 0, refused: 0, failed: 0 };
  const property = fc.asyncProperty(worlds, steps, async (world, list) => {
    const live = build(world, undefined);
    await live.app.start();
    for (const { module, cascade, hold, fault } of list) {
      const name = `m${module}`;
      const before = live.namesOn();
      const request = hold ? live.app.createScope() : undefined;
      const viewBefore = request && live.view(request);

      live.control.fault = fault && { ...fault };
      const switching = before.includes(name) ? live.app.deactivate(name, { cascade }) : live.app.activate(name);
      const outcome = await switching.then(
        () => 'committed',
        ({ code }) => (code === 'SWITCH_FAILED' ? 'failed' : 'refused'),
      );
      outcomes[outcome]++;
      await settle();
      live.control.fault = null;
      const changed = outcome === 'committed' || (outcome === 'failed' && before.includes(name));
      expect(live.namesOn().includes(name)).toBe(before.includes(name) !== changed);
      // A request in flight can go on, and after a switch that changed nothing it sees just what it saw.
      const viewAfter = request && live.view(request);
      expect(changed || viewAfter).toEqual(changed || viewBefore);
      await request?.dispose();

      const fresh = build(world, live.namesOn());
      await fresh.app.start();
      expect(await live.wiring()).toEqual(await fresh.wiring());
      await fresh.app.stop();
    }
    await live.app.stop();
    expect([live.wrongs, live.instances.filter(({ disposals }) => disposals !== 1).length]).toEqual([[], 0]);
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 400) });
  expect(Math.min(...Object.values(outcomes))).toBeGreaterThan(100);
});
