import { action, asyncAction, asyncFilter, Container, createApp, filter } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { started } from '../support/apps.js';

const listening = (name, define, handler) => ({
  name,
  register: (c) => void c.on(define('title'), handler),
});

test('an action beside a filter passes the check, at the start and at a switch', async () => {
  const watch = vi.fn();
  const [posts, audit] = [listening('posts', filter, (text) => `${text}!`), listening('audit', action, watch)];
  expect(await createApp({ modules: [posts, audit] }).check()).toEqual([]);

  const app = await started({ modules: [posts], plugins: [audit] });
  await app.activate('audit');
  expect([app.apply(filter('title'), 'Hi'), watch.mock.calls, await app.check()]).toEqual(['Hi!', [['Hi!']], []]);
});

test.each([
  ['a function', () => 'spoilt', {}],
  ['a function that runs once', () => 'spoilt', { once: true }],
  ['a method', ['audit', 'watch'], {}],
])('an action’s handler never changes a filter’s value: %s', async (_, handler, options) => {
  for (const define of [filter, asyncFilter]) {
    const c: any = new Container();
    c.bind('audit').toValue({ watch: () => 'spoilt' });
    c.on(action('title'), handler, options);
    c.on(define('title'), (text) => `${text}!`);
    expect(await c.apply(define('title'), 'Hi')).toBe('Hi!');
  }
});

test('an action runs a filter’s handler too, and ignores its result', () => {
  const [c, watch] = [new Container() as any, vi.fn()];
  c.on(filter('title'), () => 'spoilt');
  c.on(action('title'), watch);
  c.emit(action('title'), 'Hi');
  expect(watch.mock.calls).toEqual([['Hi']]);
});

test('a hook that is both synchronous and async passes the check, and works', async () => {
  const heard = vi.fn();
  const app = await started({ modules: [listening('new', asyncAction, heard), listening('old', action, heard)] });
  await app.emit(asyncAction('title'));
  expect([await app.check(), heard.mock.calls.length]).toEqual([[], 2]);
});

test.each([[[action, filter]], [[filter, action]]])('a function that is added as both kinds filters, once', (kinds) => {
  const [c, handler] = [new Container() as any, (count) => count + 1];
  for (const define of kinds) c.on(define('count'), handler);
  expect(c.apply(filter('count'), 1)).toBe(2);
});
