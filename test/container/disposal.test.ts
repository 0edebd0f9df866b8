import { asyncFilter, Container, lazy, Resolver, token } from 'bootwright';
import { expect, test } from 'vitest';
import { raise, rejection, resource, settle, thrown } from '../support/outcomes.js';

test('onDispose goes before asyncDispose, and that before dispose; each is awaited', async () => {
  const log = [];
  const both = () => ({
    ...resource(log, 'sync'),
    [Symbol.asyncDispose]: () => settle().then(() => log.push('async')),
  });
  const c = new Container();
  c.bind('a').toFactory(() => resource(log, 'plain'));
  c.bind('b').toFactory(both);
  c.bind('c')
    .toFactory(both)
    .onDispose(() => log.push('explicit'));
  c.bind('unused')
    .toFactory(() => raise(new Error('built to be disposed')))
    .onDispose(() => log.push('unused'));
  for (const key of ['a', 'b', 'c']) c.get(key);
  await Promise.all([c.dispose(), c.dispose()]);
  expect(log).toEqual(['explicit', 'async', 'plain']);
});

test.each(['singleton', 'scoped'])('a %s goes before what it used lazily or through its resolver', async (lifetime) => {
  const log = [];
  const c = new Container();
  for (const key of ['lazy', 'late'])
    c.bind(key)
      .toFactory(() => ({ ...resource(log, key), use() {} }))
      [lifetime]?.();
  c.bind('middle')
    .toFactory((handle, resolver) => ({ handle, resolver }), [lazy('lazy'), Resolver])
    [lifetime]?.();
  c.bind('top')
    .toFactory((middle) => ({ ...resource(log, 'top'), middle }), [token('middle')])
    [lifetime]?.();
  const { middle } = c.createScope().get<any>('top');
  middle.handle.use();
  middle.resolver.get('late');
  await c.dispose();
  expect([log[0], log.length]).toEqual(['top', 3]);
});

test('in a cycle, the edge that is not lazy decides', async () => {
  const log = [];
  const c = new Container();
  c.bind('a').toFactory(() => resource(log, 'a'), [lazy('b')]);
  c.bind('b').toFactory(() => resource(log, 'b'), [token('a')]);
  c.get('b');
  await c.dispose();
  expect(log).toEqual(['b', 'a']);
});

test('every disposer runs, and the failures come together', async () => {
  const log = [];
  const causes = [new Error('one'), new Error('two')];
  const c = new Container();
  c.bind('fine').toFactory(() => resource(log, 'fine'));
  c.bind('a')
    .toFactory(() => 1)
    .onDispose(() => Promise.reject(causes[1]));
  c.bind('b')
    .toFactory(() => 1)
    .onDispose(() => raise(causes[0]))
    .scoped();
  const [open, closed] = [c.createScope(), c.createScope()];
  for (const key of ['fine', 'a', 'b']) [open, closed].forEach((scope) => scope.get(key));
  expect((await rejection(closed.dispose())).cause).toBe(causes[0]);
  const error = await rejection(c.dispose());
  expect([error.code, error.errors.map(({ cause }) => cause), log]).toEqual(['DISPOSE_FAILED', causes, ['fine']]);
});

test('an object belongs to the first binding that returns it, and a given one to none', async () => {
  const log = [];
  const c = new Container();
  c.bind('first').toFactory(() => resource(log, 'first'));
  c.bind('given').toValue(resource(log, 'given'));
  c.bind('second')
    .toFactory((first) => first, [token('first')])
    .scoped()
    .onDispose(() => log.push('second'));
  c.bind('passed').toFactory((given) => given, [token('given')]);
  const scope = c.createScope();
  scope.get('second');
  scope.get('passed');
  await scope.dispose();
  expect(log).toEqual([]);
  await c.dispose();
  expect(log).toEqual(['first']);
});

test('a transient belongs to the singleton it was built for, else to the caller', async () => {
  const log = [];
  let count = 0;
  const c = new Container();
  c.bind('part')
    .toFactory(() => resource(log, `part${++count}`))
    .transient();
  c.bind('single').toFactory((resolver) => ({ ...resource(log, 'single'), resolver, part: resolver.get('part') }));
  const scope = c.createScope();
  scope.get<any>('single').resolver.get('part');
  c.get('part');
  await scope.dispose();
  expect(log).toEqual([]);
  await c.dispose();
  expect(log).toEqual(['single', 'part1']);
});

class File {
  constructor(
    public log,
    public name,
  ) {}
  [Symbol.dispose]() {
    this.log.push(this.name);
  }
}

test.each([
  ['a proxy', (inner) => new Proxy(inner, {}), ['inner']],
  ['an heir', (inner) => Object.create(inner), ['inner']],
  ['another of its class', (inner) => new File(inner.log, 'outer'), ['outer', 'inner']],
  ['a wrapper with its own disposer', (inner) => resource(inner.log, 'outer'), ['outer', 'inner']],
])('a service decorated with %s is disposed once', async (_, decorate, expected) => {
  const log = [];
  const c = new Container();
  c.bind('file').toFactory(() => new File(log, 'inner'));
  c.decorate('file', decorate);
  c.get('file');
  await c.dispose();
  expect(log).toEqual(expected);
});

test('a copy of a service is not disposed as well, and one whose decorator failed still is', async () => {
  const log = [];
  const c = new Container();
  for (const key of ['copied', 'failed']) c.bind(key).toFactory(() => resource(log, key));
  c.decorate<any>('copied', (inner) => ({ ...inner }));
  c.decorate('failed', () => raise(new Error('no')));
  c.get('copied');
  thrown(() => c.get('failed'));
  await c.dispose();
  expect(log).toEqual(['failed', 'copied']);
});

test('a disposer can use a handle, and what that builds is disposed before its own dependencies', async () => {
  const log = [];
  const c = new Container();
  c.bind('db').toFactory(() => resource(log, 'db'));
  c.bind('sink').toFactory(() => ({ ...resource(log, 'sink'), write: () => log.push('written') }), [token('db')]);
  c.bind('buffer')
    .toFactory((_, sink: any) => sink, [token('db'), lazy('sink')])
    .onDispose((sink) => sink.write());
  c.get('buffer');
  await c.dispose();
  expect(log).toEqual(['written', 'sink', 'db']);
});

test('a disposer never gets a service that is disposed already, however often it was fetched', async () => {
  const [First, Last] = [token('first'), token('last')];
  const codes = [];
  const c = new Container();
  c.bind(Last)
    .toFactory(() => 1)
    .onDispose(() => codes.push(thrown(() => c.get(First)).code));
  c.bind(First)
    .toFactory(() => 2, [Last])
    .onDispose(() => [c.get(First), c.get(First)]);
  for (const _ of [1, 2, 3]) c.get(First);
  await c.dispose();
  expect(codes).toEqual(['DISPOSED']);
});

test('a token that was fetched often follows a reset and a rebind', async () => {
  const Key = token('key');
  const c = new Container();
  const thrice = () => [c.get(Key), c.get(Key), c.get(Key)].at(-1);
  c.bind(Key).toFactory(() => ({}));
  const before = thrice();
  await c.reset(Key);
  expect(thrice()).not.toBe(before);
  await c.reset();
  for (const given of [1, 2]) {
    c.rebind(Key).toValue(given);
    expect(thrice()).toBe(given);
  }
});

test('a disposed container refuses requests, registrations and its handles', async () => {
  const c = new Container();
  c.bind(Map).toFactory(() => new Map());
  const handle = c.lazy(Map);
  handle.clear();
  await c[Symbol.asyncDispose]();
  for (const use of [() => c.get(Map), () => handle.clear(), () => c.bind('a')])
    expect(thrown(use).code).toBe('DISPOSED');
});

test('reset disposes an instance after its consumers, and keeps the rest', async () => {
  const log = [];
  const c = new Container();
  c.bind('base').toFactory(() => resource(log, 'base'));
  c.bind('db').toFactory(() => resource(log, 'db'), [token('base')]);
  c.bind('repo').toFactory((resolver) => (resolver.get('db'), resource(log, 'repo')));
  const before = c.get('repo');
  await c.reset('db');
  expect(log).toEqual(['repo', 'db']);
  expect(c.get('repo')).not.toBe(before);
  await c.reset();
  expect(log.slice(2)).toEqual(['repo', 'db', 'base']);
});

test('a reset reports a failing disposer', async () => {
  const c = new Container();
  c.bind('a')
    .toFactory(() => 1)
    .onDispose(() => raise(new Error('stuck')));
  c.get('a');
  expect((await rejection(c.reset('a'))).code).toBe('DISPOSE_FAILED');
});

test('an object that two singletons return is disposed as the first says, whichever goes last', async () => {
  const [log, shared] = [[], {}];
  const c = new Container();
  c.bind('first')
    .toFactory(() => shared, [lazy('second')])
    .onDispose(() => log.push('first'));
  c.bind('second')
    .toFactory(() => shared)
    .onDispose(() => log.push('second'));
  for (const key of ['first', 'second']) c.get(key);
  await c.dispose();
  expect(log).toEqual(['first']);
});

test('a handler gets a new instance as soon as it has asked for a reset', async () => {
  const c = new Container();
  c.bind('cache').toFactory(() => resource([], 'cache'));
  const before = c.get('cache');
  c.on(asyncFilter('flush'), async () => (await Promise.all([c.reset('cache'), c.get('cache')]))[1]);
  expect(await c.apply(asyncFilter('flush'), before)).not.toBe(before);
});
