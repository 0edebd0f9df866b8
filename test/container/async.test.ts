import { Container, lazyAsync, token, value } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { gate, raise, rejection, resource, settle, thrown } from '../support/outcomes.js';

test('get names the async link until it is built', async () => {
  const c = new Container();
  c.bind('db').toAsyncFactory(async () => 'open');
  c.bind('repo').toFactory((db) => ({ db }), [token('db')]);
  c.bind('other').toFactory((db) => db, [token('db')]);
  const expected = { code: 'ASYNC_SERVICE', path: ['repo', 'db'] };
  expect(thrown(() => c.get('repo'))).toMatchObject(expected);
  const building = c.getAsync('repo');
  expect(thrown(() => c.get('repo'))).toMatchObject(expected);
  expect(await building).toBe(c.get('repo'));
  expect(c.get('other')).toBe('open');
});

test('overlapping requests share one build, and see it only fully decorated', async () => {
  const factory = vi.fn(async () => 'plain');
  const c = new Container();
  c.bind('a').toAsyncFactory(factory);
  c.decorate<string>('a', (text) => `${text}!`);
  expect(await Promise.all([c.getAsync('a'), c.getAsync('a')])).toEqual(['plain!', 'plain!']);
  expect(factory).toHaveBeenCalledTimes(1);
});

test('each waiter hears of a failure by its own route, and it is not cached', async () => {
  const cause = new Error('down');
  const c = new Container();
  c.bind('db').toAsyncFactory(vi.fn(async () => 'open').mockRejectedValueOnce(cause));
  for (const key of ['a', 'b']) c.bind(key).toFactory((db) => db, [token('db')]);
  const errors = await Promise.all(['a', 'b'].map((key) => rejection(c.getAsync(key))));
  expect(errors.map(({ path }) => path)).toEqual([
    ['a', 'db'],
    ['b', 'db'],
  ]);
  expect(errors[0].cause).toBe(cause);
  expect(await c.getAsync('a')).toBe('open');
});

const after = (next) => async (resolver) => {
  await settle();
  return resolver.getAsync(next);
};

test.each(['singleton', 'transient', 'scoped'])('a cycle of async %s factories is an error', async (lifetime) => {
  const c = new Container();
  c.bind('a').toAsyncFactory(after('b'))[lifetime]?.();
  c.bind('b').toAsyncFactory(after('a'))[lifetime]?.();
  expect(await rejection(c.createScope().getAsync('a'))).toMatchObject({ code: 'CYCLE', path: ['a', 'b', 'a'] });
});

test('a cycle entered from both ends at once does not hang', async () => {
  const c = new Container();
  c.bind('a').toAsyncFactory(after('b'));
  c.bind('b').toAsyncFactory(after('a'));
  const errors = await Promise.all(['a', 'b'].map((key) => rejection(c.getAsync(key))));
  expect(errors.map(({ code }) => code)).toEqual(['CYCLE', 'CYCLE']);
  expect(errors[1].path).toEqual(['b', 'a', 'b']);
});

test('a cycle through a handle that a factory awaits is an error', async () => {
  const c = new Container();
  c.bind('a').toAsyncFactory(async (b: any) => (await settle(), b.use()), [lazyAsync('b')]);
  c.bind('b').toFactory(() => ({ use() {} }), [token('a')]);
  expect((await rejection(c.getAsync('a'))).code).toBe('CYCLE');
});

test('a shared async dependency is no cycle', async () => {
  const c = new Container();
  c.bind('db').toAsyncFactory(async () => (await settle(), {}));
  c.bind('left').toAsyncFactory(after('db'));
  c.bind('right').toAsyncFactory(after('db'));
  c.bind('top').toAsyncFactory((resolver) => Promise.all([resolver.getAsync('left'), resolver.getAsync('right')]));
  const [left, right] = await c.getAsync<any>('top');
  expect(left).toBe(right);
});

test('an async scoped service is built once in each scope', async () => {
  const c = new Container();
  c.bind('tx')
    .toAsyncFactory(async () => ({}))
    .scoped();
  const [one, two] = [c.createScope(), c.createScope()];
  const [a, b, other] = await Promise.all([one.getAsync('tx'), one.getAsync('tx'), two.getAsync('tx')]);
  expect([a === b, a === other, one.get('tx') === a, (await one.getAsync('tx')) === a]).toEqual([
    true,
    false,
    true,
    true,
  ]);
});

test('toImport loads on first use, and takes a list or the class’s own', async () => {
  class Loaded {
    static inject = [token('own')];
    constructor(public given) {}
  }
  const load = vi.fn(async () => ({ default: Loaded }));
  const c = new Container();
  c.bind('own').toAsyncFactory(async () => 'own');
  c.bind('a').toImport(load, [value('listed')]);
  c.bind('b').toImport(load);
  expect([c.check(), load.mock.calls]).toEqual([[], []]);
  expect([await c.getAsync('a'), await c.getAsync('b')]).toEqual([new Loaded('listed'), new Loaded('own')]);
});

test('an import without a default class is refused', async () => {
  const c = new Container();
  c.bind('a').toImport((async () => ({})) as any);
  await expect(c.getAsync('a')).rejects.toThrow('default export');
});

test('disposal waits for a build under way, and disposes it', async () => {
  const log = [];
  const { opened, open } = gate();
  const c = new Container();
  c.bind('slow').toAsyncFactory(() => opened);
  c.bind('failing').toAsyncFactory(() => opened.then(() => raise(new Error('no'))));
  const builds = Promise.allSettled([c.getAsync('slow'), c.getAsync('failing')]);
  const disposing = c.dispose();
  open(resource(log, 'slow'));
  await Promise.all([builds, disposing]);
  expect(log).toEqual(['slow']);
});
