import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { Container, lazy, lazyAsync, token } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { rejection, thrown } from '../support/outcomes.js';

function setUp() {
  const built = vi.fn();
  class Counter {
    #count = 0;
    label = 'clicks';
    field = () => this.#count;
    constructor() {
      built();
    }
    get count() {
      return this.#count;
    }
    add(step = 1) {
      return (this.#count += step);
    }
  }
  const c = new Container();
  c.bind('known').toClass(Counter);
  c.bind('alias').toAlias('known');
  c.bind('unknown').toFactory(() => new Counter());
  return { c, built, Counter };
}

test.each(['known', 'unknown'])('with a class that is %s, only a method call builds', async (key) => {
  const { c, built } = setUp();
  const handle = c.lazy<any>(key);
  const emitter = new EventEmitter().on('click', handle.add);
  expect((await Promise.resolve(handle)) === handle).toBe(true);
  expect(inspect(handle)).toBe(`[lazy "${key}"]`);
  expect(handle instanceof Map).toBe(false);
  expect(built).not.toHaveBeenCalled();

  emitter.emit('click', 2);
  emitter.off('click', handle.add).emit('click', 2);
  expect([c.get<any>(key).count, built.mock.calls.length]).toEqual([2, 1]);
});

test('instanceof knows the class from the key, the binding or an alias, without building', () => {
  const { c, built, Counter } = setUp();
  expect([Counter, 'known', 'alias'].map((key) => c.lazy(key) instanceof Counter)).toEqual([true, true, true]);
  expect([c.lazy('known').constructor, String(c.lazy('known') as any)]).toEqual([Counter, '[lazy "known"]']);
  expect(built).not.toHaveBeenCalled();
});

test('with a known class, fields and getters build the service and are real', () => {
  const { c } = setUp();
  const handle = c.lazy<any>('known');
  expect([handle.label, handle.count, handle.absent]).toEqual(['clicks', 0, undefined]);
  expect(handle.field).toBe(c.get<any>('known').field);
});

test('with an unknown class, a name is a method until the service exists, and cannot be coerced', () => {
  const { c } = setUp();
  const handle = c.lazy<any>('unknown');
  for (const coerce of [String, Number]) {
    expect(thrown(() => coerce(handle.label))).toMatchObject({
      code: 'NOT_A_VALUE',
      message: expect.stringContaining('get(key)'),
    });
  }
  expect(thrown(() => handle.ad())).toMatchObject({
    code: 'NO_SUCH_METHOD',
    message: expect.stringContaining('Did you mean "add"?'),
  });
  expect([handle.label, handle.ad, handle.add(), handle.count]).toEqual(['clicks', undefined, 1, 1]);
});

test('a service with a text of its own gives that', () => {
  const c = new Container();
  c.bind(URL).toFactory(() => new URL('file:///a'));
  expect(String(c.lazy(URL))).toBe('file:///a');
});

test('Map and Set work, with iteration', () => {
  const c = new Container();
  c.bind(Map).toFactory(() => new Map([['a', 1]]));
  c.bind('set').toFactory(() => new Set([1]));
  c.lazy(Map).set('b', 2);
  expect([[...c.lazy(Map)], c.lazy(Map).size, [...c.lazy<any>('set')]]).toEqual([
    [
      ['a', 1],
      ['b', 2],
    ],
    2,
    [1],
  ]);
});

test('writes, in and keys build the service and agree with it', () => {
  const c = new Container();
  c.bind('a').toFactory(() => ({ one: 1, gone: 0 }));
  c.bind('b').toFactory(() => ({ two: 2 }));
  const handle = c.lazy<any>('a');
  handle.two = 2;
  delete handle.gone;
  Object.defineProperty(handle, 'three', { value: 3, enumerable: true });
  Object.setPrototypeOf(handle, { inherited: true });
  expect([{ ...c.get<any>('a') }, c.get<any>('a').inherited]).toEqual([{ one: 1, two: 2, three: 3 }, true]);
  expect(['one' in handle, 'gone' in handle, Object.keys(handle)]).toEqual([true, false, ['one', 'two', 'three']]);
  expect(JSON.stringify(c.lazy('b'))).toBe('{"two":2}');
  expect(() => Object.freeze(handle)).toThrow(TypeError);
});

test('a method that is replaced on the service, or through the handle, is followed', () => {
  const { c } = setUp();
  const handle = c.lazy<any>('known');
  handle.add();
  c.get<any>('known').add = () => 'replaced';
  expect(handle.add()).toBe('replaced');
  handle.add = 5;
  expect(handle.add).toBe(5);
});

test('a frozen service stays frozen, and its keys and values show', () => {
  const c = new Container();
  c.bind('a').toFactory(() =>
    Object.freeze({
      one: 1,
      read() {
        return this.one;
      },
    }),
  );
  const handle = c.lazy<any>('a');
  expect([Object.keys(handle), { ...handle }.one, handle.read()]).toEqual([['one', 'read'], 1, 1]);
  expect(() => (handle.one = 2)).toThrow(TypeError);
});

test('a lazy edge breaks a cycle', () => {
  const c = new Container();
  c.bind('a').toFactory((b: any) => ({ ask: () => b.answer(), name: 'a' }), [lazy('b')]);
  c.bind('b').toFactory((a: any) => ({ answer: () => a.name }), [token('a')]);
  expect(c.get<any>('a').ask()).toBe('a');
});

test('a handle keeps one transient, and follows its key through a reset', async () => {
  const { c, Counter } = setUp();
  c.bind('fresh').toClass(Counter).transient();
  const [one, two, shared] = [c.lazy<any>('fresh'), c.lazy<any>('fresh'), c.lazy<any>('known')];
  expect([one.add(), one.add(), two.add(), shared.add(), shared.add()]).toEqual([1, 2, 1, 1, 2]);
  await c.reset();
  expect([one.add(), shared.add()]).toEqual([1, 1]);
});

test.each(['singleton', 'transient'])('lazyAsync gives a promise from each method of a %s', async (lifetime) => {
  const { c, built, Counter } = setUp();
  c.bind('async')
    .toAsyncFactory(vi.fn(async () => new Counter()).mockRejectedValueOnce(new Error('once')))
    [lifetime]?.();
  const handle = await c.getAsync(lazyAsync<any>('async'));
  expect([built.mock.calls, JSON.stringify({ iterator: handle[Symbol.iterator as any] })]).toEqual([[], '{}']);
  expect(thrown(() => c.lazy<any>('async').add()).code).toBe('ASYNC_SERVICE');
  expect((await rejection(handle.add())).code).toBe('BUILD_FAILED');
  expect(await Promise.all([handle.add(), handle.add()])).toEqual([1, 2]);
  expect((await rejection(c.lazyAsync<any>('absent').add())).code).toBe('NOT_BOUND');
});
