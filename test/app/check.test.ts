import { action, asyncAction, createApp, filter, lazy, lazyAsync, param, token } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { logged, started } from '../support/apps.js';
import { rejection, thrown } from '../support/outcomes.js';

class Greeter {
  field = () => {};
  greet() {}
}
const unbuilt = vi.fn(() => 1);
const ping = action('ping');
const needs =
  (key, ...deps) =>
  (c) =>
    c.bind(key).toFactory(unbuilt, deps);
const slow = (c) => c.bind('slow').toAsyncFactory(async () => ({ run() {} }));
const hidden = (c) => c.bind('hidden').toClass(Greeter).private();
const rebinds = (c) => c.rebind('x').toValue(1);
const modulesOf = (members) =>
  members.map((member, index) => ({
    name: 'abc'[index],
    ...(typeof member === 'function' ? { register: member } : member),
  }));

test.each([
  ['a missing key', [needs('x', token('absent'))], 'NOT_BOUND', '"x" -> "absent"  (module a)'],
  ['a missing lazy key', [needs('x', lazy('absent'))], 'NOT_BOUND', '"x" -> "absent"'],
  ['an unbound class', [needs('x', Greeter)], 'NOT_BOUND', 'Greeter'],
  ['a missing parameter', [needs('x', param('p'))], 'MISSING_PARAMETER', '"p"'],
  ['a cycle', [needs('x', token('y')), needs('y', token('x'))], 'CYCLE', '"x" -> "y" -> "x"'],
  ['a captive scope', [needs('x', token('y')), (c) => c.bind('y').toScopeValue()], 'CAPTIVE_SCOPE', '"x" -> "y"'],
  ['a key bound twice', [needs('x'), needs('x')], 'ALREADY_BOUND', 'first (module a) and again (module b)'],
  ['a key rebound twice', [needs('x'), rebinds, rebinds], 'ALREADY_BOUND', 'first (module b) and again (module c)'],
  ['an unmatched rebind', [rebinds], 'NOTHING_MATCHED', 'nothing to rebind (module a)'],
  ['a private dependency', [hidden, needs('x', token('hidden'))], 'PRIVATE_BINDING', 'private to module a'],
  ['a private lazy dependency', [hidden, needs('x', lazy('hidden'))], 'PRIVATE_BINDING', '(module b)'],
  ['a private key decorated', [hidden, (c) => c.decorate('hidden', () => {})], 'PRIVATE_BINDING', '(module b)'],
  ['a private handler', [hidden, (c) => c.on(ping, ['hidden', 'greet'])], 'PRIVATE_BINDING', 'handler of "ping"'],
  [
    'an async service behind lazy',
    [slow, needs('x', token('slow')), needs('y', lazy('x'))],
    'ASYNC_SERVICE',
    '"y" -> "x" -> "slow"',
  ],
  [
    'an async service on a synchronous hook',
    [slow, (c) => c.on(ping, ['slow', 'run'])],
    'ASYNC_SERVICE',
    'handler of "ping"',
  ],
  ['an unbound handler', [(c) => c.on(ping, ['absent', 'run'])], 'NOT_BOUND', 'handler of "ping"'],
  [
    'a misspelt handler',
    [(c) => [c.bind(Greeter), c.on(ping, [Greeter, 'gret'])]],
    'NO_SUCH_METHOD',
    'Did you mean "greet"?',
  ],
  [
    'a value without the method',
    [(c) => [c.bind('x').toValue({}), c.on(ping, ['x', 'run'])]],
    'NO_SUCH_METHOD',
    '"run"',
  ],
  ['a misspelt thenCall', [(c) => c.bind(Greeter).thenCall('gret')], 'NO_SUCH_METHOD', '"gret"'],
  ['an unknown requirement', [{ requires: ['absent'] }], 'UNKNOWN_MODULE', '"a" requires "absent"'],
  ['a cycle of requires', [{ requires: ['b'] }, { requires: ['a'] }], 'CYCLE', 'a -> b -> a'],
  ['a module that requires itself', [{ requires: ['a'] }], 'CYCLE', 'a -> a'],
  [
    'a version out of range',
    [{ requires: { b: '^2.0.0' } }, { version: '1.4.0' }],
    'VERSION_MISMATCH',
    '"a" requires "b" ^2.0.0, but found 1.4.0',
  ],
  [
    'a prerelease',
    [{ requires: { b: '^1.0.0' } }, { version: '1.4.0-beta.1' }],
    'VERSION_MISMATCH',
    'found 1.4.0-beta.1',
  ],
  ['a missing version', [{ requires: { b: '^1.0.0' } }, {}], 'VERSION_MISMATCH', 'it has no version'],
  ['a range that is none', [{ requires: { b: 'newest' } }, {}], 'VERSION_MISMATCH', 'not a version range'],
])('check finds %s', async (_, members, code, text) => {
  const problems = await createApp({ modules: modulesOf(members) }).check();
  expect(problems.map((problem) => [problem.code, problem.message])).toEqual([[code, expect.stringContaining(text)]]);
  expect(unbuilt).not.toHaveBeenCalled();
});

test.each([
  [
    'an eager async service behind lazy',
    [(c) => slow(c).eager(), needs('x', lazy('slow')), (c) => c.on(ping, ['slow', 'run'])],
  ],
  [
    'an async service behind lazyAsync or an async hook',
    [slow, needs('x', lazyAsync('slow')), (c) => c.on(asyncAction('x'), ['slow', 'run'])],
  ],
  ['a handler that is a field', [(c) => [c.bind(Greeter), c.on(ping, [Greeter, 'field'])]]],
  [
    'a prerelease that the range names',
    [{ requires: { b: '^1.4.0-beta.0', c: '*' } }, { version: '1.4.0-beta.1' }, {}],
  ],
])('check accepts %s', async (_, members) => {
  expect(await createApp({ modules: modulesOf(members) }).check()).toEqual([]);
});

test('the message has the form of the design', async () => {
  const modules = [
    { name: 'mail', register: (c) => c.bind('mail.mailer').toValue(1) },
    { name: 'welcome', register: (c) => c.bind(Greeter).toClass(Greeter, [token('mail.mailr')]) },
  ];
  const [problem] = await createApp({ modules }).check();
  expect(problem.message).toBe(
    'Nothing is bound to "mail.mailr".\n  needed by  Greeter -> "mail.mailr"  (module welcome)\n  Did you mean "mail.mailer" (module mail)?',
  );
  expect([problem.module, problem.path]).toEqual(['welcome', ['Greeter', 'mail.mailr']]);
});

test('check runs only register and its clean-ups, and start reports all problems in one error', async () => {
  const log = [];
  const register = (c) => [needs('x', token('absent'), param('unset'))(c), c.defer(() => log.push('cleaned'))];
  const app = createApp({ modules: [logged(log, 'a', { register, requires: ['gone'] })] });
  expect(await app.check()).toHaveLength(3);
  const error = await rejection(app.start());
  expect([error.code, error.errors.length]).toEqual(['CHECK_FAILED', 3]);
  expect(log).toEqual(['a.register', 'cleaned', 'a.register', 'cleaned']);
});

test('an override that matches nothing, or throws, fails the start', async () => {
  await expect(createApp({ overrides: rebinds }).start()).rejects.toThrow('nothing to rebind');
  await expect(createApp({ overrides: (c) => c.get('x') }).start()).rejects.toThrow('The overrides failed');
});

test('a running app is checked as it stands', async () => {
  const log = [];
  const app = await started({ modules: [logged(log, 'a', { boot: needs('x', token('absent')) })] });
  expect((await app.check()).map(({ code }) => code)).toEqual(['NOT_BOUND']);
  expect(log.filter((line) => line === 'a.register')).toHaveLength(1);
});

test('a private service serves its own module only', async () => {
  let own;
  const app = await started({
    modules: [{ name: 'a', register: (c) => [hidden(c), c.on(ping, ['hidden', 'greet'])], boot: (c) => (own = c) }],
  });
  app.emit(ping);
  await using scope = own.createScope();
  expect(scope.get('hidden')).toBeInstanceOf(Greeter);
  for (const use of [() => app.get('hidden'), () => app.lazy<any>('hidden').greet(), () => app.make('hidden')])
    expect(thrown(use).code).toBe('PRIVATE_BINDING');
});

test('graph is plain data, before and after a start, and holds no parameter value', async () => {
  const twin = class Greeter {};
  const app = createApp({
    modules: [
      {
        name: 'user',
        version: '1.0.0',
        register: (c) => [
          c.bind('x').toFactory(() => 1, [lazy(Greeter), param('secret')]),
          c.bind('y').toFactory((r) => r.get(twin)),
        ],
        boot() {},
      },
      {
        name: 'base',
        register: (c) => [
          c.bind(Greeter),
          c.bind(twin),
          c.decorate(Greeter, () => {}),
          c.decorateEach(Map, () => {}, { priority: 1 }),
          c.on(ping, [Greeter, 'greet']),
          c.on(filter('f'), function named() {}),
        ],
      },
    ],
    plugins: [{ name: 'off' }],
    parameters: { secret: 'hunter2' },
  });
  expect(app.graph().bindings.filter(({ built }) => !built)).toHaveLength(4);
  await app.start();
  app.get('y');
  const graph = app.graph();
  expect(JSON.stringify(graph)).not.toContain('hunter2');
  expect(JSON.parse(JSON.stringify(graph))).toEqual(graph);
  expect(graph).toMatchObject({
    modules: [
      { name: 'base', needs: [] },
      { name: 'user', version: '1.0.0', needs: ['base'] },
      { name: 'off', state: 'off', plugin: true },
    ],
    bindings: [
      { key: 'Greeter', built: false },
      { key: 'Greeter#2', built: true },
      { key: 'x', module: 'user', lifetime: 'singleton' },
      { key: 'y' },
    ],
    edges: [
      { from: 'x', to: 'Greeter', kind: 'lazy' },
      { from: 'x', to: 'secret', kind: 'param' },
      { from: 'y', to: 'Greeter#2', kind: 'read' },
    ],
    decorators: [
      { key: 'Map', each: true },
      { key: 'Greeter', module: 'base' },
    ],
    handlers: [
      { hook: 'ping', key: 'Greeter', name: 'greet' },
      { hook: 'f', name: 'named' },
    ],
    timings: [
      { module: 'user', phase: 'register' },
      { module: 'base', phase: 'register' },
      { module: 'user', phase: 'boot', duration: expect.any(Number) },
    ],
  });
});
