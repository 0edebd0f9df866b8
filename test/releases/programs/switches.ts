// Modules and plugins that require, extend and read one another, started, switched and stopped.

import fc from 'fast-check';
import { oneOf, rarely } from './trace.js';

const HOOKS = ['register', 'activate', 'boot', 'ready', 'shutdown', 'deactivate', 'uninstall'];

const unit = fc.record({
  requiresFirst: rarely,
  adds: oneOf('nothing', 'entry', 'filter', 'decorator'),
  reads: oneOf('nothing', 'nothing', 'entries', 'filter', 'service'),
});

export const programs = fc.record({
  units: fc.array(unit, { minLength: 2, maxLength: 4 }),
  /** How many of the units, from the first, are listed modules. The rest are plugins. */
  listed: fc.integer({ min: 1, max: 2 }),
  hasOwnLock: fc.boolean(),
  switches: fc.array(
    fc.tuple(oneOf('activate', 'activate', 'deactivate', 'uninstall'), fc.integer({ min: 1, max: 3 })),
    { minLength: 1, maxLength: 5 },
  ),
});

export async function run({ all, createApp, filter, memoryStore }, { units, listed, hasOwnLock, switches }, trace) {
  const title = filter('title');
  const READS = {
    nothing: () => '',
    entries: (c) => c.get(all('entry')),
    filter: (c) => c.apply(title, 'title'),
    service: (c) => c.get('service').text,
  };
  const modules = units.map(({ requiresFirst, adds, reads }, index) => {
    const name = `m${index}`;
    const work = {
      register(c) {
        if (index === 0) c.bind('service').toFactory(() => ({ text: 'service' }));
        if (adds === 'entry') c.contribute('entry').toValue(name);
        if (adds === 'filter') c.on(title, (text) => `${text}+${name}`);
        if (adds === 'decorator') c.decorate('service', ({ text }) => ({ text: `${text}+${name}` }));
      },
      boot: (c) => trace.note(`${name} read ${READS[reads](c)}`),
    };
    const hooks = HOOKS.map((hook) => [hook, (c) => (trace.note(`${name}.${hook}`), work[hook]?.(c))]);
    return { name, requires: requiresFirst && index > 0 ? ['m0'] : [], ...Object.fromEntries(hooks) };
  });
  // A lock of a user's own, which hands each piece of work what the last one gave or threw.
  let queue: Promise<unknown> = Promise.resolve();
  const lock = (work) => (queue = queue.then(work, work));
  const store = hasOwnLock ? { ...memoryStore(), lock } : memoryStore();
  const app = createApp({ modules: modules.slice(0, listed), plugins: modules.slice(listed), store });
  const seen = () => [app.status().map(({ state }) => state), ...Object.values(READS).map((read) => read(app))];
  await trace.attempt('start', () => app.start().then(seen));
  for (const [call, at] of switches) {
    const { name } = modules[1 + (at % (modules.length - 1))];
    await trace.attempt(`${call} ${name}`, () => app[call](name).then(seen));
  }
  await trace.attempt('stop', () => app.stop());
}
