import { all, arg, Container, createApp, lazy, optional, param, Resolver, scopedCall, token } from 'bootwright';
import { expect, test } from 'vitest';
import { started } from '../support/apps.js';
import { gate, rejection, thrown } from '../support/outcomes.js';

class Job {
  run(first, second) {
    return [this, first, second];
  }
}

const caller = (call) => (c) => c.bind('call').toFactory((it) => it, [call]);

test('a singleton calls a private, scoped service in the scope that it is given', async () => {
  const register = (c) => (c.bind(Job).scoped().private(), caller(scopedCall([Job, 'run']))(c));
  const app = await started({ modules: [{ name: 'jobs', register }] });
  const call = app.get<any>('call');
  await using one = app.createScope();
  await using two = app.createScope();
  const [[job, ...args], [again], [other]] = [call(one, 1, 2), call(one), call(two)];
  expect([args, again === job, other === job]).toEqual([[1, 2], true, false]);
  expect(thrown(() => call({})).message).toContain('must be a scope');
});

test('a function gets the argument, and then dependencies of every kind', async () => {
  const c = new Container({ parameters: { size: 3 } });
  c.bind(Job).scoped();
  c.contribute('list').toValue('member');
  const deps = [Job, lazy(Job), optional('absent'), all('list'), param('size'), Resolver] as const;
  caller(scopedCall((...given) => given, deps))(c);
  const call = c.get<any>('call');
  await using scope = c.createScope();
  const [input, job, handle, ...rest] = call(scope, 'input') as any[];
  const resolver = rest.pop();
  expect([input, rest]).toEqual(['input', [undefined, ['member'], 3]]);
  expect([job, handle.run()[0], resolver.get(Job)].map((it) => it === scope.get(Job))).toEqual([true, true, true]);
});

test('it waits only for what is async and not built, and builds each transient once', async () => {
  const c = new Container();
  let made = 0;
  // oxlint-disable-next-line unicorn/no-thenable
  const query = { then: () => expect.unreachable() };
  c.bind('id')
    .toFactory(() => ++made)
    .transient();
  c.bind('pool').toAsyncFactory(async () => 'pool');
  c.bind('reader')
    .toFactory((pool) => pool, [token('pool')])
    .scoped();
  c.bind('tx')
    .toAsyncFactory(async () => 'tx')
    .scoped();
  c.bind('writer')
    .toFactory((id, tx) => Object.assign(query, { id, tx }), [token('id'), token('tx')])
    .scoped();
  const [read, write] = ['reader', 'writer'].map((key) => c.get(scopedCall((_, it) => [it], [token(key)])));
  const outcomes = [];
  for (const call of [read, read, write, write]) {
    await using scope = c.createScope();
    const result = call(scope, undefined);
    outcomes.push([result instanceof Promise, ...(await result)]);
  }
  expect([outcomes, made]).toEqual([
    [
      [true, 'pool'],
      [false, 'pool'],
      [true, query],
      [true, query],
    ],
    2,
  ]);
});

test('it shares a build that is under way in its scope', async () => {
  const c = new Container();
  c.bind('pool').toAsyncFactory(async () => 'pool');
  c.bind(Job)
    .toClass(Job, [token('pool')] as any)
    .scoped();
  const call = c.get(scopedCall([Job, 'run']));
  await c.getAsync('pool');
  await using scope = c.createScope();
  const building = scope.getAsync(Job);
  expect((await call(scope, 1, 2))[0]).toBe(await building);
});

test.each([
  ['NOT_BOUND', scopedCall(['absent', 'run'] as any)],
  ['NO_SUCH_METHOD', scopedCall([Job, 'rnu'] as any)],
  ['PRIVATE_BINDING', scopedCall(() => {}, [optional('secret')])],
  ['MISSING_PARAMETER', scopedCall(() => {}, [scopedCall(() => {}, [param('absent')])])],
  ['ASYNC_SERVICE', scopedCall(() => {}, [lazy('slow')])],
])('check reports %s, by the name of the contribution', async (code, call) => {
  const base = (c) => {
    c.bind(Job).scoped();
    c.bind('secret').toValue(1).private();
    c.bind('slow').toAsyncFactory(() => gate().opened);
  };
  const register = (c) => c.contribute('jobs', { name: 'nightly' }).toFactory((it) => it, [call]);
  const problems = await createApp({
    modules: [
      { name: 'base', register: base },
      { name: 'jobs', register },
    ],
  }).check();
  expect(problems.map((it) => [it.code, it.module, it.path[0]])).toEqual([[code, 'jobs', 'nightly']]);
});

test('a switch cannot take away its service or its parameter', async () => {
  const modules = [
    { name: 'service', register: (c) => c.bind(Job).scoped() },
    { name: 'setting', register: (c) => c.setDefaults({ size: 1 }) },
    { name: 'user', register: caller(scopedCall(() => {}, [Job, param('size')])) },
  ];
  const app = await started({ modules });
  expect((await rejection(app.deactivate('service'))).code).toBe('MODULE_NEEDED');
  expect((await rejection(app.deactivate('setting'))).message).toContain('"size"');
});

test('a failed build names the consumer, and a fork keeps a named contribution', async () => {
  const c = new Container();
  c.bind('sync')
    .toFactory(() => expect.unreachable())
    .scoped();
  c.bind('async')
    .toAsyncFactory(async () => expect.unreachable())
    .scoped();
  for (const key of ['sync', 'async'])
    c.contribute('jobs', { name: 'nightly' }).toFactory((it) => it, [scopedCall(() => {}, [token(key)])]);
  const fork = c.fork();
  await using scope = fork.createScope();
  const errors = await Promise.all(fork.get(all<any>('jobs')).map((call) => rejection((async () => call(scope))())));
  expect(errors.map(({ path }) => path)).toEqual([
    ['nightly', 'sync'],
    ['nightly', 'async'],
  ]);
});

test.each([[[Job, 7]], [7, []], [() => {}, {}], [() => {}, ['text']], [() => {}, [arg()]]])(
  'scopedCall(%o, %o) is refused',
  (...args) => expect(thrown(() => (scopedCall as any)(...args)).code).toBe('INVALID_ARGUMENT'),
);
