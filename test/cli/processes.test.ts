// The commands beside running apps. Those run in this process, and share only the store with the command.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createApp } from 'bootwright';
import { fileStore } from 'bootwright/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { started, states } from '../support/apps.js';
import { cli } from '../support/cli.js';
import { gate, raise } from '../support/outcomes.js';
import { eventually, projectWith } from '../support/processes.js';

const lazy = (version, members = {}, name = 'p') => ({
  name,
  version,
  description: 'Does things',
  load: () => ({ name, ...members }),
});

/** A project whose command sees the plugins of `disk`, and a way to run apps on its store. */
async function project(plugins, records = [], options = {}) {
  const cwd = projectWith({ 'bootwright.config.js': 'export default globalThis.options;' });
  const newStore = () => fileStore(join(cwd, 'state/state.json'));
  const disk = { plugins };
  vi.stubGlobal('options', { store: newStore(), plugins: () => disk.plugins, ...options });
  onTestFinished(() => void vi.unstubAllGlobals());
  await newStore().write(records.map((it) => it.split('@')).map(([name, version]) => ({ name, on: true, version })));
  const replica = (own = disk, more = {}) => started({ store: newStore(), plugins: () => own.plugins, ...more });
  return { cwd, disk, replica, newStore, run: (line) => cli(cwd, line) };
}

describe('a switch', () => {
  test('has been followed by every running app when the command ends, and none leaves a file', async () => {
    const { cwd, replica, run } = await project([lazy('1.0.0')]);
    const apps = [await replica(), await replica()];
    expect(JSON.parse((await run('activate p --json')).stdout).followed).toHaveLength(2);
    expect(apps.map(states)).toEqual([{ p: 'on' }, { p: 'on' }]);
    expect(await run('deactivate p')).toEqual({ code: 0, stdout: 'Switched "p" off.\n', stderr: '' });
    expect(apps.map(states)).toEqual([{ p: 'off' }, { p: 'off' }]);
    for (const app of apps) await app.stop();
    expect(readdirSync(join(cwd, 'state'))).toEqual(['state.json', 'state.json.lock']);
  });

  test('fails with the reason of an app that cannot follow, and has it try again when it is repeated', async () => {
    const ready = vi.fn().mockImplementationOnce(() => raise(new Error('bad schedule')));
    const { replica, run } = await project([lazy('1.0.0', { ready })]);
    const app = await replica();
    expect(await run('activate p')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/recorded as on.*1 of 1 process failed[^]*process \d+ on [^]*bad schedule/),
    });
    expect((await run('list')).stdout).toMatch(/not running.*\n {2}process \d+[^]*bad schedule[^]*Last failure, at 20/);
    expect([(await run('activate p')).code, states(app), ready.mock.calls.length]).toEqual([0, { p: 'on' }, 2]);
  });

  test('fails where the plugin is not installed, and so does an uninstall while an app still runs it', async () => {
    const uninstall = vi.fn();
    const { replica, run } = await project([lazy('1.0.0', { uninstall })]);
    const lacking = await replica({ plugins: [] });
    expect((await run('activate p')).stderr).toContain('no module named "p"');
    await lacking.stop();
    await replica(undefined, { modules: [{ name: 'user', requires: ['p'] }] });
    expect((await run('deactivate p')).stderr).toContain('needed by "user"');
    expect(await run('uninstall p --yes')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('may still be running'),
    });
    expect([uninstall.mock.calls, (await run('list')).stdout]).toEqual([
      [],
      expect.stringMatching(/off .*running 1.0.0/),
    ]);
  });

  test('gives up on an app that does not answer in time, and does not wait for one that has gone', async () => {
    const held = gate();
    const { replica, run } = await project([lazy('1.0.0', { ready: () => held.opened })]);
    const app = await replica();
    expect(await run('activate p --wait 3.5')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^Waiting for process[^]*did not answer within 3.5 s/),
    });
    const postings = vi.spyOn((globalThis as any).options.store, 'post');
    const again = run('activate p');
    await eventually(() => expect(postings).toHaveBeenCalled());
    const stopped = app.stop();
    held.open();
    await stopped;
    expect(await again).toMatchObject({ code: 0, stderr: expect.stringContaining('has gone without answering') });
    expect((await run('activate p --wait soon')).code).toBe(2);
  });

  test('brings on the installed version, and not a later one that an app has loaded', async () => {
    const { disk, replica, run } = await project([lazy('2.0.0')], ['p@2.0.0']);
    const app = await replica();
    await run('deactivate p');
    disk.plugins = [lazy('1.0.0')];
    await run('activate p');
    expect(app.status()).toMatchObject([{ version: '1.0.0', state: 'on' }]);
  });

  test('an uninstall waits for the requests that still use the plugin', async () => {
    const uninstall = vi.fn();
    const register = (c) => void c.bind('data').toValue(1);
    const { replica, run } = await project([lazy('1.0.0', { register, uninstall })], ['p@1.0.0']);
    const request = (await replica()).createScope();
    await run('deactivate p');
    expect([(await run('uninstall p --yes --wait 1')).code, uninstall.mock.calls.length]).toEqual([1, 0]);
    await request.dispose();
    expect([(await run('uninstall p --yes')).code, uninstall.mock.calls.length]).toEqual([0, 1]);
  });

  test('says what a broken or removed package keeps it from doing', async () => {
    const { disk, replica, run } = await project([lazy('1.0.0')], ['p@1.0.0']);
    await replica();
    disk.plugins = [];
    expect((await run('deactivate p')).stderr).toContain('Install it again first');
    disk.plugins = [lazy('2.0.0', { boot: () => raise(new Error('boom')) })];
    expect(await run('deactivate p')).toMatchObject({ code: 0, stderr: expect.stringContaining('hook has not run') });
  });

  test.each([
    ['postings', 0, /^warning: .*none is shown or waited for.*denied\n$/],
    ['post', 1, /recorded as on[^]*could not be asked: denied/],
  ])('stands where the store refuses %s', async (method, code, said) => {
    const { replica, run } = await project([lazy('1.0.0')]);
    const app = await replica();
    (globalThis as any).options.store[method] = () => Promise.reject(new Error('denied'));
    expect(await run('activate p')).toMatchObject({ code, stderr: expect.stringMatching(said) });
    await eventually(() => expect(states(app).p).toBe('on'));
  });

  test('works as before with a store that has no postings', async () => {
    const { newStore, run } = await project([lazy('1.0.0')]);
    const plain = () => ({ ...newStore(), post: undefined, postings: undefined });
    (globalThis as any).options.store = plain();
    const app = await started({ store: plain(), plugins: [lazy('1.0.0')] });
    expect((await run('activate p')).code).toBe(0);
    await eventually(() => expect(states(app).p).toBe('on'));
  });
});

test('list shows the installed, stored and running versions, and the description', async () => {
  const { disk, replica, run, newStore } = await project([lazy('1.0.0')], ['p@1.0.0', 'gone']);
  disk.plugins = [lazy('1.1.0')];
  expect((await run('list')).stdout).toBe('p  1.1.0  on  stored 1.0.0  Does things\n');
  await replica({ plugins: [lazy('0.9.0'), { name: 'gone' }] });
  await replica({ plugins: [lazy('1.0.0')] });
  // A command's own app, and what a later release may post, are no running processes.
  const [command, store] = [createApp({ store: newStore() }), newStore()];
  await command.start({ ready: false });
  onTestFinished(() => command.stop());
  for (const text of ['{', '{"kind":"new"}']) await store.post(text, text);

  expect((await run('list')).stdout.replaceAll(/process \d+ on \S+/g, 'P').split('\n')).toEqual([
    'p     1.1.0  on   stored 1.0.0  running 0.9.0 in 1, 1.0.0 in 1  Does things',
    'gone  -      off                running in 1                    (not installed here)',
    '',
    'P is running.',
    'P is running.',
    '',
  ]);
  expect(JSON.parse((await run('list --json')).stdout)[0]).toMatchObject({
    version: '1.1.0',
    stored: '1.0.0',
    running: [{ version: '0.9.0', state: 'on' }, { version: '1.0.0' }],
  });
  for (const text of ['{', '{"kind":"new"}']) await store.post(text, undefined);
});

describe('upgrade', () => {
  const versionOf = (app) =>
    app
      .status()
      .map(({ version }) => version)
      .join();

  test('migrates once, in a running app, and only what it is asked to', async () => {
    const upgrade = vi.fn();
    const both = (version) => [lazy(version, { upgrade }), lazy(version, {}, 'q')];
    const { disk, replica, run } = await project(both('1.0.0'), ['p@1.0.0', 'q@1.0.0']);
    const apps = [await replica(), await replica()];
    expect((await run('upgrade')).stdout).toBe('There is nothing to upgrade.\n');
    disk.plugins = both('2.0.0');
    expect(await run('upgrade p')).toEqual({ code: 0, stdout: 'Upgraded "p" to 2.0.0 in 2 processes.\n', stderr: '' });
    expect([apps.map(versionOf), upgrade.mock.calls.length]).toEqual([['2.0.0,1.0.0', '2.0.0,1.0.0'], 1]);
    expect(JSON.parse((await run('upgrade --json')).stdout).upgraded).toEqual([{ name: 'q', version: '2.0.0' }]);
    disk.plugins = both('1.0.0');
    await run('upgrade');
    expect(apps.map(versionOf)).toEqual(['1.0.0,1.0.0', '1.0.0,1.0.0']);
  });

  test('has an app drop its code of a plugin that is off', async () => {
    const { disk, replica, run } = await project([lazy('1.0.0')], ['p@1.0.0']);
    const app = await replica();
    await replica({ plugins: [] });
    await app.deactivate('p');
    disk.plugins = [lazy('2.0.0')];
    expect(await run('upgrade p')).toMatchObject({ code: 0, stdout: expect.stringContaining('when it is activated') });
    await app.activate('p');
    expect(versionOf(app)).toBe('2.0.0');
  });

  test('by name, it takes changed code of the same version', async () => {
    const { disk, replica, run } = await project([lazy('1.0.0')], ['p@1.0.0']);
    const app = await replica();
    disk.plugins = [lazy('1.0.0', { register: (c) => void c.bind('new').toValue(1) })];
    expect([(await run('upgrade')).stdout, app.has('new')]).toEqual(['There is nothing to upgrade.\n', false]);
    expect([(await run('upgrade p')).stdout, app.has('new')]).toEqual([
      '"p" runs what is installed, in 1 process.\n',
      true,
    ]);
  });

  test('by name, it tries again a plugin that has failed in an app', async () => {
    const { replica, run } = await project([lazy('1.0.0', { boot: () => raise(new Error('boom')) })], ['p@1.0.0']);
    await replica();
    expect(await run('upgrade p')).toMatchObject({ code: 1, stderr: expect.stringContaining('boom') });
  });

  test('with no app running, it migrates in its own process, and fails if the plugin does', async () => {
    const upgrade = vi.fn();
    const { disk, run } = await project([lazy('2.0.0', { upgrade }), lazy('1.0.0', {}, 'off')], ['p@1.0.0']);
    expect([(await run('upgrade')).stdout, upgrade.mock.calls.length]).toEqual([
      'Upgraded "p" to 2.0.0 in the store.\n',
      1,
    ]);
    expect((await run('upgrade off')).stdout).toContain('when it is activated');
    for (const hook of ['register', 'boot']) {
      disk.plugins = [lazy('3.0.0', { [hook]: () => raise(new Error('boom')) })];
      expect(await run('upgrade p')).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('boom') });
    }
    expect((await run('list')).stdout).toContain('stored 2.0.0');
  });

  test('says that a module which the app imports needs a restart, and upgrades the rest', async () => {
    const upgrade = vi.fn();
    const modules = [{ name: 'core', version: '2.0.0', upgrade }];
    const { disk, replica, run } = await project([lazy('1.0.0')], ['p@1.0.0', 'core@1.0.0'], { modules });
    const app = await replica(disk, { modules: [{ name: 'core', version: '1.0.0' }] });
    disk.plugins = [lazy('2.0.0')];
    const stderr = expect.stringContaining('"core" needs a restart');
    expect(await run('upgrade core')).toEqual({ code: 1, stdout: '', stderr });
    expect(await run('upgrade')).toEqual({ code: 1, stdout: expect.stringContaining('Upgraded "p"'), stderr });
    expect([versionOf(app), upgrade.mock.calls]).toEqual(['1.0.0,2.0.0', []]);
  });
});
