// Apps of different releases on one store, after a listed module has been uninstalled.

import * as today from 'bootwright';
import { expect, test } from 'vitest';
import { released } from './builds.js';

/** Gives a function that starts an app of a release on one store, makes some calls, and returns the once-only hooks that ran. */
function deployment() {
  const store = today.memoryStore();
  return async ({ createApp }, version, ...calls) => {
    const ran = [];
    const upgrade = (_, from) => from.endsWith('+uninstalled') || ran.push(`upgrade from ${from}`);
    const app = createApp({
      store,
      modules: [{ name: 'posts', version, upgrade, activate: () => ran.push('activate') }],
    });
    await app.start();
    for (const call of calls) await app[call]('posts');
    await app.stop();
    return ran;
  };
}

test.each([
  ['first', '1.0.0'],
  ['first', '2.0.0'],
  ['second', '1.0.0'],
])('the %s release leaves it off, and what it installs as %s is migrated later', async (name, version) => {
  const [old, run] = [await released(name), deployment()];
  await run(today, '2.0.0', 'deactivate', 'uninstall');
  expect(await run(old, version)).toEqual([]);
  expect(await run(old, version, 'activate', 'deactivate')).toEqual(['activate']);
  expect(await run(today, '3.0.0', 'activate')).toEqual([`upgrade from ${version}`, 'activate']);
});

test('what the second release has uninstalled is installed afresh', async () => {
  const run = deployment();
  await run(await released('second'), '1.0.0', 'deactivate', 'uninstall');
  expect([await run(today, '2.0.0'), await run(today, '2.0.0', 'activate')]).toEqual([[], ['activate']]);
});

test('what the first release has then installed is still migrated after today’s has switched it off', async () => {
  const run = deployment();
  await run(await released('second'), '1.0.0', 'deactivate', 'uninstall');
  await run(await released('first'), '1.0.0', 'activate');
  await run(today, '1.0.0', 'deactivate');
  expect(await run(today, '2.0.0', 'activate')).toEqual(['upgrade from 1.0.0', 'activate']);
});

test.each([
  ['second', '1.0.0', '1.0.0'],
  ['today', undefined, '0.0.0'],
])('uninstalled by %s at %s and left on by the first release, it is migrated from %s', async (name, version, from) => {
  const run = deployment();
  await run(name === 'today' ? today : await released(name), version, 'deactivate', 'uninstall');
  await run(await released('first'), version, 'activate');
  expect(await run(today, '2.0.0')).toEqual([`upgrade from ${from}`]);
});
