// A browser cannot follow an `await`, so all code after one counts as a callback. That may cost a repeat, but no request
// sees a draft and no boot stays outdated.

import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { ROOT } from '../support/processes.js';

let [browser, page] = [];

beforeAll(async () => {
  const entryPoints = [join(ROOT, 'test/app/callbacks.js')];
  const alias = { bootwright: join(ROOT, 'dist/index.js') };
  const { outputFiles } = await build({ entryPoints, alias, bundle: true, globalName: 'programs', write: false });
  browser = await launchChromium();
  page = await browser.newPage();
  await page.addScriptTag({ content: outputFiles[0].text });
});
afterAll(() => browser?.close());

const run = (name, ...args) => page.evaluate(([it, given]) => globalThis['programs'][it](...given), [name, args]);

test('a boot sees its own wiring through its own c after an await, and is not repeated', async () =>
  expect(await run('renderedPage', 'await', 'its own c')).toEqual({ pages: ['HELLO', 'hello'], repeats: [] }));

test.each([
  'the c of register',
  'the app',
  'a service',
  'a service that uses its module’s c',
  'a service’s dependency',
])('what a boot reads after an await through %s counts, and the boot is repeated after the commit', async (through) =>
  expect(await run('renderedPage', 'await', through)).toMatchObject({
    pages: ['HELLO', 'hello'],
    repeats: ['cache.boot'],
  }),
);

test('what an async factory reads inside another module’s service counts', async () =>
  expect(await run('builtPage')).toMatchObject({ pages: ['hello', 'HELLO'] }));

test('a factory has not read what other code takes through the app meanwhile', async () =>
  expect(await run('unrelatedFactory')).toMatchObject({ isKept: true }));

test('a service that activate took finds the plugin’s migrations after an await', async () =>
  expect(await run('migrations', 'await')).toMatchObject({ ran: ['CREATE'], repeats: [] }));

test.each([
  ['boot', 'handle', 'catalog'],
  ['boot', 'filter', 'catalog'],
  ['activate', 'filter', 'catalog'],
  ['activate', 'handle', 'other'],
])('a request is not priced by a plugin whose %s fails (through a %s; the hook took %s)', async (...args) =>
  expect(await run('priceDuringFailingSwitch', ...args)).toMatchObject({ price: 100, activation: 'SWITCH_FAILED' }),
);

test('a request during a reboot gets the old wiring, and may cost the boot a repeat', async () =>
  expect(await run('requestDuringReboot')).toMatchObject({ price: 100, repeats: ['shop.boot'] }));
