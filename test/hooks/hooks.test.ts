import { action, asyncAction, asyncFilter, Container, filter, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { raise, rejection, settle, thrown } from '../support/outcomes.js';

const saved = action<any[]>('saved');
const title = filter<string, any[]>('title');

describe.each([
  ['synchronous', saved, title],
  ['async', asyncAction('saved'), asyncFilter('title')],
] as any)('a %s hook', (_, act: any, fil: any) => {
  const emit = async (c, ...args) => c.emit(act, ...args);
  const apply = async (c, ...args) => c.apply(fil, ...args);

  test.each([0, 1, 2, 3, 4])('passes on %i arguments, and nothing else', async (count) => {
    const args = Array.from({ length: count }, (_, index) => index);
    const handler = vi.fn();
    const c = new Container();
    c.on(act, handler);
    c.on(fil, handler);
    expect([await emit(c, ...args), await apply(c, 'v', ...args)]).toEqual([undefined, 'v']);
    expect([handler.mock.calls, handler.mock.contexts]).toEqual([
      [args, ['v', ...args]],
      [undefined, undefined],
    ]);
  });

  test('runs handlers by priority and then registration; only undefined keeps the value', async () => {
    const c = new Container();
    expect(await apply(c, 'untouched')).toBe('untouched');
    c.on(fil, (text) => `${text}b`);
    c.on(fil, () => {});
    c.on(fil, (text) => `${text}c`);
    c.on(fil, () => null, { priority: 0 });
    expect(await apply(c, '')).toBe('nullbc');
  });

  test('runs a handler that was added twice once, unless the priorities differ', async () => {
    const handler = vi.fn();
    const c = new Container();
    c.on(act, handler);
    c.on(act, handler);
    const remove = c.on(act, handler, { priority: 1 });
    await emit(c);
    remove();
    await emit(c);
    c.off(act, handler);
    await emit(c);
    expect(handler).toHaveBeenCalledTimes(3);
  });

  test('never runs a removed handler, skips none, and lets a new one wait', async () => {
    const log = [];
    const c = new Container();
    const removeFirst = c.on(act, () => {
      log.push('first');
      removeFirst();
      removeThird();
      c.on(act, () => log.push('new'), { priority: 99 });
    });
    c.on(act, () => log.push('second'));
    const removeThird = c.on(act, () => log.push('third'));
    await emit(c);
    await emit(c);
    expect(log).toEqual(['first', 'second', 'second', 'new']);
  });

  test('runs a once handler once, even when it dispatches again', async () => {
    const c = new Container();
    const handler = vi.fn(() => c.emit(act));
    c.on(act, handler, { once: true });
    await emit(c);
    await emit(c);
    expect(handler).toHaveBeenCalledTimes(1);
  });

  test('as an action, runs every handler and then throws what failed', async () => {
    const causes = [new Error('one'), new Error('two')];
    const last = vi.fn();
    const c = new Container();
    for (const cause of causes) c.on(act, () => raise(cause));
    c.on(act, last);
    const error = await rejection(emit(c));
    expect([error.code, error.errors.map(({ cause }) => cause), last.mock.calls.length]).toEqual([
      'HANDLER_FAILED',
      causes,
      1,
    ]);
    expect(error.message).toContain('A handler of "saved" failed: two');
  });

  test('as a filter, stops at the first failure', async () => {
    const cause = new Error('one');
    const last = vi.fn();
    const c = new Container();
    c.on(fil, () => raise(cause));
    c.on(fil, last);
    expect((await rejection(apply(c, ''))).cause).toBe(cause);
    expect(last).not.toHaveBeenCalled();
  });

  test('builds the service of a pair at dispatch, in the dispatching scope, and not to remove it', async () => {
    const build = vi.fn((user) => ({ sign: (text) => `${text} by ${user}` }));
    const c = new Container();
    c.bind('user').toScopeValue();
    c.bind('signer')
      .toFactory(build, [token('user')])
      .scoped();
    c.on(fil, ['signer', 'sign']);
    c.on(fil, [token('signer'), 'sign']);
    c.on(act, ['signer', 'sign']);
    c.off(act, ['signer', 'sign']);
    const scope = c.createScope();
    scope.provide('user', 'one');
    await emit(scope);
    expect(build).not.toHaveBeenCalled();
    expect(await apply(scope, 'text')).toBe('text by one');
  });

  test('names a method that does not exist', async () => {
    const c = new Container();
    c.bind('greeter').toFactory(() => ({ greet() {} }));
    c.on(act, ['greeter', 'gret']);
    expect((await rejection(emit(c))).message).toMatch(/has no method "gret".*Did you mean "greet"/s);
  });

  test('refuses nesting past 256, and ends every enclosing dispatch at once', async () => {
    let calls = 0;
    const later = vi.fn();
    const c = new Container();
    c.on(act, () => (calls++, c.emit(act)));
    c.on(act, later);
    expect(await rejection(emit(c))).toMatchObject({
      code: 'HOOK_TOO_DEEP',
      message: expect.stringContaining('"saved"'),
    });
    expect([calls, later.mock.calls.length, await apply(c, 'works again')]).toEqual([256, 0, 'works again']);
  });
});

test('handlers that swallow a nesting error cannot keep it going', () => {
  let calls = 0;
  const c = new Container();
  for (const _ of [1, 2]) c.on(saved, () => void (calls++, thrown(() => c.emit(saved)), thrown(() => c.emit(saved))));
  expect([thrown(() => c.emit(saved)).code, calls]).toEqual(['HOOK_TOO_DEEP', 256]);
});

test('a hook is its name', () => {
  const c = new Container();
  c.on(filter('title'), () => 'same');
  expect(c.apply(title, '')).toBe('same');
});

test('async handlers run one after another, and may be async services', async () => {
  const log = [];
  const sent = asyncAction('sent');
  const c = new Container();
  c.bind('mailer').toAsyncFactory(async () => ({ send: () => settle().then(() => log.push('slow')) }));
  c.on(sent, ['mailer', 'send']);
  c.on(sent, () => log.push('quick'));
  await c.emit(sent);
  expect(log).toEqual(['slow', 'quick']);
});

test('a promise returned to a synchronous hook is an error', () => {
  const c = new Container();
  for (const hook of [saved, title] as any) c.on(hook, () => Promise.reject(new Error('unheard')));
  expect([thrown(() => c.emit(saved)).code, thrown(() => c.apply(title, '')).code]).toEqual([
    'ASYNC_HANDLER',
    'ASYNC_HANDLER',
  ]);
});

test.each([
  [(c) => c.emit(title), 'is a filter: use apply()'],
  [(c) => c.apply(saved, 1), 'is an action: use emit()'],
  [(c) => c.emit('saved'), 'A hook must be made by action()'],
  [(c) => c.on(undefined, () => {}), 'circular import'],
  [(c) => c.on(saved, ['key']), "a function or a [key, 'method'] pair"],
  [(c) => c.on(saved, () => {}, { priorty: 1 }), 'Did you mean "priority"?'],
  [() => action(''), 'non-empty string'],
])('wrong use is refused: %s', (use, message) => {
  expect(() => use(new Container())).toThrow(message);
});

test.each([
  [true, false],
  [false, true],
])('a handler added with once: %s and then once: %s lasts, and only its own remover ends it', (...flags) => {
  const [c, tick, handler] = [new Container(), action('tick'), vi.fn()];
  const removers = new Map(flags.map((once) => [once, c.on(tick, handler, { once })]));
  c.emit(tick);
  removers.get(true)();
  c.emit(tick);
  removers.get(false)();
  c.emit(tick);
  expect(handler).toHaveBeenCalledTimes(2);
});
