import { all, createApp, filter, lifecycle, memoryStore, param, token } from 'bootwright';
import { expect, test } from 'vitest';
import { logged, started, states, storeWithOn } from '../support/apps.js';
import { gate, raise, rejection, resource, settle } from '../support/outcomes.js';

const title = filter<string>('title');
const fail = () => raise(new Error('no'));

function versionOf(log, version, members: any = {}) {
  const register = (c) => [
    c
      .bind('service')
      .toFactory(() => resource(log, `${version} disposed`))
      .eager(),
    c.on(title, (text) => text + version),
    c.defer(() => log.push(`${version} closed`)),
    members.register?.(c),
  ];
  return { ...logged(log, version, { ...members, register }), name: 'm', version: `${version}.0.0` };
}

test('it reboots the module on its new code, upgrades once, and neither activates nor deactivates', async () => {
  const [log, store] = [[], memoryStore()];
  const app = await started({
    modules: [versionOf(log, '1'), logged(log, 'top', { requires: ['m'] }), logged(log, 'calm')],
    store,
  });
  app.on(lifecycle.switched, ({ module, state }) => void log.push(`${module} ${state}`));
  log.length = 0;
  await app.replace(versionOf(log, '2'));
  await settle();
  expect(log.splice(0).join()).toBe(
    '2.register,top.shutdown,1.shutdown,2.upgrade,2.boot,top.boot,2.ready,top.ready,1 closed,m on,1 disposed',
  );
  await app.replace(versionOf(log, '1'));
  expect([log.includes('1.upgrade'), app.status()[0].version]).toEqual([false, '1.0.0']);
  expect(await store.read()).toContainEqual({ name: 'm', on: true, version: '2.0.0' });
  await app.stop();
  await app.start();
  expect(app.apply(title, '')).toBe('1');
});

test('requests get the old code or the new, and end on the one that they began with', async () => {
  const [log, pause] = [[], gate()];
  const app = await started({ modules: [versionOf(log, '1')] });
  const replacing = app.replace(versionOf(log, '2', { boot: () => pause.opened }));
  await settle();
  await using during = app.createScope();
  pause.open();
  await replacing;
  await settle();
  expect([during, app].map((it) => [it.apply(title, ''), it.get<any>('service').name])).toEqual([
    ['1', '1 disposed'],
    ['2', '2 disposed'],
  ]);
  expect(log).not.toContain('1 disposed');
});

test.each(['register', 'upgrade', 'boot', 'ready'])(
  'after a failure in %s the old code serves on, with its instances and its signal',
  async (phase) => {
    const log = [];
    let signal;
    const app = await started({ modules: [versionOf(log, '1', { register: (c) => ({ signal } = c) })] });
    const before = app.get('service');
    await rejection(app.replace(versionOf(log, '2', { [phase]: fail })));
    await settle();
    expect([app.apply(title, ''), app.get('service') === before, signal.aborted, app.status()]).toEqual([
      '1',
      true,
      false,
      [{ name: 'm', version: '1.0.0', state: 'on' }],
    ]);
    expect([
      log.findLast((line) => line.startsWith('1')),
      log.includes('2 closed'),
      log.includes('2.deactivate'),
    ]).toEqual(['1.ready', true, false]);
  },
);

test('it is refused where others would lose a key or their range, unless they are replaced with it', async () => {
  const top = (range, key) => ({
    name: 'top',
    requires: { m: range },
    register: (c) => void c.bind('user').toAlias(token(key)),
  });
  const base = (version, key) => ({ name: 'm', version, register: (c) => void c.bind(key).toValue(version) });
  const app = await started({ modules: [base('1.0.0', 'old'), top('^1.0.0', 'old')] });
  const refusal = async (module) => (await rejection(app.replace(module))).errors[0].code;
  expect([await refusal(base('2.0.0', 'old')), await refusal(base('1.1.0', 'new'))]).toEqual([
    'VERSION_MISMATCH',
    'NOT_BOUND',
  ]);
  await app.replace(base('2.0.0', 'new'), top('^2.0.0', 'new'));
  expect(app.get('user')).toBe('2.0.0');
});

test('a reader of what stays the same is not rebooted, and one of what changes is', async () => {
  const seen = [];
  const code = (entry) => ({
    name: 'm',
    register: (c) => [c.setDefaults({ port: 1 }), c.contribute('list').toValue(entry)],
  });
  const readers = [param('port'), all('list')].map((read: any, index) => ({
    name: `r${index}`,
    boot: (c) => seen.push(c.get(read)),
  }));
  await (await started({ modules: [code('old'), ...readers] })).replace(code('new'));
  expect(seen).toEqual([1, ['old'], ['new']]);
});

test('a module that is off takes the code for later, and a failed one is tried with it', async () => {
  const log = [];
  const app = await started({
    plugins: [
      { name: 'off', load: fail },
      { name: 'bad', boot: fail },
      { name: 'top', requires: ['bad'] },
    ],
    store: await storeWithOn('bad', 'top'),
  });
  await app.replace(logged(log, 'off'), logged(log, 'bad'));
  expect([states(app), log.splice(0).join()]).toEqual([
    { off: 'off', bad: 'on', top: 'on' },
    'bad.register,bad.boot,bad.ready',
  ]);
  await app.activate('off');
  expect(log).toContain('off.activate');
});

test('what the new code requires comes on, also after a try that failed', async () => {
  const app = await started({ modules: [{ name: 'm' }], plugins: [{ name: 'tax' }] });
  await rejection(app.replace({ name: 'm', requires: ['tax'], boot: fail }));
  await app.replace({ name: 'm', requires: ['tax'] });
  expect(states(app)).toEqual({ m: 'on', tax: 'on' });
});

test('a newer version without upgrade is recorded only if it stands', async () => {
  const store = memoryStore();
  const app = await started({ modules: [{ name: 'm', version: '1.0.0' }], store });
  const versionAfter = (module) =>
    app
      .replace(module)
      .catch(() => {})
      .then(async () => (await store.read())[0].version);
  expect(await versionAfter({ name: 'm', version: '2.0.0', boot: fail })).toBe('1.0.0');
  expect(await versionAfter({ name: 'm', version: '2.0.0' })).toBe('2.0.0');
});

test('a handler that is removed during a replacement stays removed when that fails', async () => {
  const pause = gate();
  let remove;
  const app = await started({ modules: [{ name: 'm', register: (c) => (remove = c.on(title, () => 'old')) }] });
  const replacing = rejection(app.replace({ name: 'm', boot: () => pause.opened.then(fail) }));
  await settle();
  remove();
  pause.open();
  await replacing;
  expect(app.apply(title, 'plain')).toBe('plain');
});

test('an older request can still build a service whose factory uses the old context', async () => {
  const log = [];
  const register = (c) =>
    c.bind('late').toFactory(() => (c.defer(() => log.push('cleaned')), c.on(title, () => 'old'), 'old'));
  const app = await started({ modules: [{ name: 'm', register }] });
  const scope = app.createScope();
  await app.replace({ name: 'm' });
  expect([scope.get('late'), app.apply(title, 'plain'), [...log]]).toEqual(['old', 'plain', []]);
  await scope.dispose();
  await settle();
  expect(log).toEqual(['cleaned']);
});

test('it says so when the old code cannot boot again either', async () => {
  let boots = 0;
  const app = await started({ modules: [{ name: 'm', boot: () => boots++ > 0 && fail() }] });
  await expect(app.replace({ name: 'm', boot: fail })).rejects.toThrow('but "m" could not be brought up again');
});

test('wrong use is refused', async () => {
  const app: any = await started({ modules: [{ name: 'mail' }] });
  await expect(app.replace({ name: 'mial' })).rejects.toThrow('Did you mean "mail"?');
  await expect(app.replace({ name: 'mail' }, { name: 'mail' })).rejects.toThrow('two modules named "mail"');
  await expect(app.replace()).rejects.toThrow('A module must be an object');
  await expect(createApp({ modules: [{ name: 'a' }] }).replace({ name: 'a' })).rejects.toThrow('not running');
});

test.each([
  ['earlier', [{ name: 'a', requires: ['b'] }, { name: 'b' }]],
  ['later', [{ name: 'b' }, { name: 'a', requires: ['b'] }]],
])('new code is refused if it requires an %s module that requires it', async (_, modules) => {
  const app = await started({ modules });
  await expect(app.replace({ name: 'b', requires: ['a'] })).rejects.toThrow('require each other in a cycle');
});

test('old code goes down before the upgrade, also where that runs while a required module is still up', async () => {
  const log = [];
  const register = (c) => c.contribute('entries').toFactory(() => 1);
  const search = (version) => logged(log, 'search', { version, requires: ['menu'], register });
  const menu = logged(log, 'menu', { boot: (c) => c.get(all('entries')) });
  const app = await started({
    modules: [menu],
    plugins: [search('1.0.0'), logged(log, 'above', { requires: ['search'] })],
  });
  await app.activate('above');
  log.length = 0;
  await app.replace(search('2.0.0'));
  expect(log.slice(0, 6).join(' ')).toBe(
    'search.register above.shutdown search.shutdown search.upgrade menu.shutdown menu.boot',
  );
});
