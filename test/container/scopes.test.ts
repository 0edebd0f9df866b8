import { all, Container, lazy, optional, Resolver, token } from 'bootwright';
import { expect, test } from 'vitest';
import { heapUsed, rejection, resource, thrown } from '../support/outcomes.js';

const User = token<string>('user');
class Session {
  static inject = [User];
  constructor(public user) {}
  use() {}
}

function container() {
  const c = new Container();
  c.bind(User).toScopeValue();
  c.bind(Session).scoped();
  return c;
}

function scopeOf(c, user) {
  const scope = c.createScope();
  scope.provide(User, user);
  return scope;
}

test('each scope has its own values and instances, and shares singletons', () => {
  const c = container();
  const [one, two] = [scopeOf(c, 'one'), scopeOf(c, 'two')];
  expect([one.get(Session).user, two.get(Session).user]).toEqual(['one', 'two']);
  expect(one.get(Session)).toBe(one.get(Session));
  class Shared {}
  expect(one.get(Shared)).toBe(two.get(Shared));
});

test('a scope opened from a scope inherits values but not instances', () => {
  const outer = scopeOf(container(), 'outer');
  const inner = outer.createScope();
  expect(inner.get(Session).user).toBe('outer');
  expect(inner.get(Session)).not.toBe(outer.get(Session));
});

test('a scope holds any number of services, and decorates a provided value once', async () => {
  const c = container();
  const keys = Array.from({ length: 100 }, (_, index) => `s${index}`);
  for (const key of keys) c.bind(key).toClass(Session).scoped();
  c.decorate(User, (user) => `${user}!`);
  const scope = scopeOf(c, 'one');
  const first = keys.map((key) => scope.get<Session>(key));
  expect([new Set([...first, ...keys.map((key) => scope.get(key))]).size, first[99].user]).toEqual([100, 'one!']);
  await scope.dispose();
  expect(c.describe('s99').built).toBe(false);
});

test('new scopes see a key that was bound while an older scope was open', () => {
  const c = new Container();
  c.bind('scoped')
    .toFactory((extra) => [extra], [optional('extra')])
    .scoped();
  const older = c.createScope();
  older.get('scoped');
  c.bind('extra').toValue(1);
  expect([older.get('scoped'), c.createScope().get('scoped')]).toEqual([[undefined], [1]]);
});

test('wrong use of scopes is named', () => {
  const c = container();
  expect(thrown(() => c.get(Session)).code).toBe('NO_SCOPE');
  expect(thrown(() => c.createScope().get(Session))).toMatchObject({ code: 'NO_SCOPE', path: ['Session', 'user'] });
  expect(() => c.createScope().provide(Session, new Session(''))).toThrow('toScopeValue');
  expect(thrown(() => scopeOf(c, 'one').provide(User, 'two')).code).toBe('ALREADY_BUILT');
});

test.each([
  ['directly', (b) => b.toFactory(() => 1, [Session])],
  [
    'through a transient',
    (b, c) => [
      b.toFactory(() => 1, [token('between')]),
      c
        .bind('between')
        .toFactory(() => 1, [Session])
        .transient(),
    ],
  ],
  ['through an alias', (b, c) => [b.toFactory(() => 1, [token('alias')]), c.bind('alias').toAlias(Session)]],
  ['through all', (b, c) => [b.toFactory(() => 1, [all('list')]), c.contribute('list').toClass(Session).scoped()]],
  ['through a handle', (b) => b.toFactory((session) => session.use(), [lazy(Session)])],
  ['through its resolver', (b) => b.toFactory((resolver) => resolver.get(Session)), 'hidden'],
  [
    'through a decorator',
    (b, c) => [b.toFactory(() => 1), c.decorate('single', (_, resolver) => resolver.get(User))],
    'hidden',
  ],
  ['through a scope it was lent', (b, _, scope) => b.toFactory(() => scope.get(Session)), 'hidden'],
] as any)('a singleton cannot reach a scoped service %s', (_, bind, hidden) => {
  const c = container();
  const scope = scopeOf(c, 'one');
  bind(c.bind('single'), c, scope);
  scope.get(Session);
  expect(thrown(() => scope.get('single')).code).toBe('CAPTIVE_SCOPE');
  expect(c.check().map(({ code }) => code)).toEqual(hidden ? [] : ['CAPTIVE_SCOPE']);
});

test('nor can it later, through a handle that it kept', () => {
  const c = container();
  c.bind('single').toFactory((session) => ({ session }), [lazy(Session)]);
  expect(thrown(() => scopeOf(c, 'one').get<any>('single').session.use()).code).toBe('CAPTIVE_SCOPE');
});

test('nor can an async singleton, after an await', async () => {
  const c = container();
  c.bind('single').toAsyncFactory(async (resolver) => (await Promise.resolve(), resolver.get(Session)));
  expect((await rejection(scopeOf(c, 'one').getAsync('single'))).code).toBe('CAPTIVE_SCOPE');
});

test('a singleton may open a scope of its own', () => {
  const c = container();
  c.bind('single').toFactory((resolver) => scopeOf(resolver, 'own').get(Session).user, [Resolver]);
  expect(c.get('single')).toBe('own');
});

test('await using disposes what the scope built, and neither singletons nor provided values', async () => {
  const log = [];
  const c = new Container();
  c.bind('given').toScopeValue();
  c.bind('single').toFactory(() => resource(log, 'single'));
  c.bind('part')
    .toFactory(() => resource(log, 'part'))
    .transient();
  c.bind('scoped')
    .toFactory(() => resource(log, 'scoped'), [token('single'), token('part')])
    .scoped();
  c.bind('passed')
    .toFactory((given) => given, [token('given')])
    .scoped();
  {
    await using scope = c.createScope();
    scope.provide('given', resource(log, 'given'));
    scope.get('scoped');
    scope.get('passed');
  }
  expect(log).toEqual(['scoped', 'part']);
});

test('a disposed scope refuses requests, also through its handles, and can be disposed again', async () => {
  const scope = scopeOf(container(), 'one');
  const handle = scope.lazy(Session);
  handle.use();
  await Promise.all([scope.dispose(), scope.dispose()]);
  for (const use of [() => scope.get(Session), () => handle.use(), () => scope.createScope()])
    expect(thrown(use).code).toBe('DISPOSED');
});

test('a million closed scopes leave nothing behind', async () => {
  const c = container();
  c.bind('owned')
    .toFactory(() => ({ [Symbol.dispose]() {} }), [Session])
    .scoped();
  const use = async (count) => {
    for (let index = 0; index < count; index++) {
      const scope = scopeOf(c, 'user');
      scope.get(index % 10 === 0 ? 'owned' : Session);
      await scope.dispose();
    }
    return heapUsed();
  };
  const before = await use(20_000);
  expect((await use(1_000_000)) - before).toBeLessThan(500_000);
});
