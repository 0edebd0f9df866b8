// Random apps, each started and stopped once for every step that it has, with a fault at that step.

import { createApp, memoryStore, token } from 'bootwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reported } from '../support/apps.js';
import { never } from '../support/outcomes.js';

const apps = fc.record({
  concurrency: fc.constantFrom(1, 3),
  modules: fc.array(
    fc.record({ plugin: fc.boolean(), needs: fc.option(fc.nat(3), { freq: 2 }), recorded: fc.boolean() }),
    { minLength: 1, maxLength: 4 },
  ),
});

async function live({ concurrency, modules }, faultAt, fault) {
  const log = [];
  const cause = new Error('injected');
  const store = memoryStore();
  let [steps, faulted] = [0, undefined];
  const stop = () => app.stop().catch((error) => told.push(error));

  const step = (name, phase, canWait = true) => {
    log.push(`${name} ${phase}`);
    if (steps++ !== faultAt) return canWait ? Promise.resolve() : undefined;
    faulted = `${name} ${phase}`;
    if (fault === 'stop') return void stop();
    if (fault === 'hang' && canWait) return never();
    throw cause;
  };
  const listed = modules.map(({ needs }, index) => {
    const name = `m${index}`;
    const deps = needs !== null && needs < index ? [token(`m${needs}`)] : [];
    const deferring = (phase) => (c) => (
      c.defer(() => step(name, `${phase} cleanup`)),
      step(name, phase, phase !== 'register')
    );
    return {
      name,
      version: '2.0.0',
      register(c) {
        const build = () => (
          step(name, 'build', false),
          log.push(`${name} built`),
          { [Symbol.asyncDispose]: () => step(name, 'dispose') }
        );
        c.bind(name).toFactory(build, deps).eager();
        void deferring('register')(c);
      },
      ...Object.fromEntries(
        ['upgrade', 'activate', 'boot', 'ready', 'shutdown'].map((phase) => [phase, deferring(phase)]),
      ),
    };
  });
  await store.write(
    listed
      .filter((_, index) => modules[index].plugin || modules[index].recorded)
      .map(({ name }) => ({ name, on: true, version: '1.0.0' })),
  );
  const [plugins, essential] = [true, false].map((wanted) =>
    listed.filter((_, index) => modules[index].plugin === wanted),
  );
  const app = createApp({ modules: essential, plugins, store, concurrency, timeouts: { start: 1, stop: 1 } });
  const told = reported(app);

  await app.start().catch((error) => told.push(error));
  await stop();
  return { app, log, told, faulted, steps };
}

test('whatever step fails, hangs or is interrupted, all that was begun is undone once, and the app starts again', async () => {
  const phases = new Set();
  const property = fc.asyncProperty(apps, async (spec) => {
    const { steps } = await live(spec, -1, undefined);
    for (let at = 0; at < steps; at++) {
      for (const fault of ['throw', 'hang', 'stop']) {
        const { app, log, told, faulted } = await live(spec, at, fault);
        const count = (line) => log.filter((other) => other === line).length;
        phases.add(faulted.slice(3));
        const facts = spec.modules.map((_, index) => {
          const name = `m${index}`;
          const failedBoot = faulted === `${name} boot` && fault !== 'stop';
          const uncleaned = ['register', 'upgrade', 'activate', 'boot', 'ready', 'shutdown'].filter(
            (phase) => count(`${name} ${phase}`) !== count(`${name} ${phase} cleanup`),
          );
          return {
            uncleaned,
            undisposed: count(`${name} built`) - count(`${name} dispose`),
            notShutDown: count(`${name} boot`) - Number(failedBoot) - count(`${name} shutdown`),
          };
        });
        expect(facts, `${fault} at ${faulted}`).toEqual(
          facts.map(() => ({ uncleaned: [], undisposed: 0, notShutDown: 0 })),
        );
        expect(
          fault === 'stop' || told.some(({ message }) => /injected|did not finish/.test(message)),
          `${fault} at ${faulted} is told`,
        ).toBe(true);

        await app.start();
        expect(app.status().filter(({ state }) => state !== 'on')).toEqual([]);
        await app.stop();
      }
    }
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 40) });
  expect(phases.size).toBe(14);
});
