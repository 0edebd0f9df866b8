import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from 'bootwright';
import { health, HealthCheck } from 'bootwright/modules/health';
import { http, HttpServer } from 'bootwright/modules/http';
import { expect, test } from 'vitest';
import { started } from '../support/apps.js';
import { gate, never, raise } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

const probeOf =
  (app, { url } = app.get(HttpServer)) =>
  async (path) =>
    fetch(url + path).then(async (it) => [it.status, await it.json()]);

test.each([false, true])(
  'readiness runs the contributed checks, each under a timeout (showErrors: %s)',
  async (showErrors) => {
    let signal;
    const checks = {
      good: () => {},
      no: () => false,
      broken: () => raise(new Error('secret')),
      slow: (given) => ((signal = given), never()),
    };
    const register = (c) =>
      Object.entries(checks).map(([name, check]) => c.contribute(HealthCheck).toValue({ name, check }));
    const app = await started({
      modules: [http({ port: 0 }), health({ timeout: 20, showErrors })],
      plugins: [{ name: 'p', register }],
    });
    const probe = probeOf(app);
    expect(await probe('/readyz')).toEqual([200, { ok: true, state: 'running', checks: [] }]);
    await app.activate('p');
    const errors = showErrors ? ['secret', 'It did not answer within 20 ms.'] : [];
    const expected = [
      { name: 'good', ok: true },
      { name: 'no', ok: false },
      { name: 'broken', ok: false, error: errors[0] },
      { name: 'slow', ok: false, error: errors[1] },
    ];
    expect([await probe('/readyz'), await probe('/livez'), signal.aborted]).toEqual([
      [503, { ok: false, state: 'running', checks: expected }],
      [200, { ok: true }],
      true,
    ]);
  },
);

test('readiness fails while the app starts, and for a while before the port closes', async () => {
  const [arrival, release] = [gate(), gate()];
  const slow = { name: 'slow', ready: (c) => (arrival.open(probeOf(c)), release.opened) };
  const app = createApp({
    modules: [http({ port: 0 }), health(), slow],
    parameters: { health: { stopDelay: '2000' } },
  });
  const starting = app.start();
  const probe = await arrival.opened;
  expect(await probe('/readyz')).toMatchObject([503, { state: 'starting' }]);
  release.open();
  await starting;
  const stopping = app.stop();
  await eventually(async () =>
    expect([await probe('/readyz'), await probe('/livez')]).toMatchObject([
      [503, { state: 'stopping' }],
      [200, {}],
    ]),
  );
  await stopping;
  await expect(probe('/livez')).rejects.toThrow('fetch failed');
});

test('a wrong duration fails the check', async () => {
  const problems = await createApp({ modules: [http({ port: 0 }), health({ timeout: -1 })] }).check();
  expect(problems.map(({ message }) => message)).toEqual([expect.stringContaining('"health.timeout" must be')]);
});

test.each([() => raise(new Error('refused')), () => sleep(500, { name: 'db', check() {} })])(
  'readiness fails while a check cannot be built (%#)',
  async (connect) => {
    const db = { name: 'db', register: (c) => void c.contribute(HealthCheck).toAsyncFactory(async () => connect()) };
    const app = await started({ modules: [http({ port: 0 }), health({ timeout: 20 }), db] });
    expect(await probeOf(app)('/readyz')).toMatchObject([
      503,
      { checks: [{ name: 'building the checks', ok: false }] },
    ]);
  },
);
