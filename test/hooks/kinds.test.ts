import { action, asyncAction, asyncFilter, Container, createApp, filter } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { rejection, thrown } from '../support/outcomes.js';

const listening = (name, define, handler = () => {}) => ({
  name,
  register: (c) => void c.on(define('title'), handler),
});

test('an action beside a filter is refused, at the start and at a switch', async () => {
  const [posts, audit] = [listening('posts', filter), listening('audit', asyncAction)];
  const [problem, ...others] = await createApp({ modules: [posts, audit] }).check();
  expect([problem.code, problem.module, others]).toEqual(['HOOK_CONFLICT', 'audit', []]);
  expect(problem.message).toContain('asyncAction() (module audit), and as filter() (module posts)');

  const app = createApp({ modules: [posts], plugins: [audit] });
  await app.start();
  expect((await rejection(app.activate('audit'))).message).toContain(problem.message);
  expect([app.apply(filter('title'), 'kept'), await app.check()]).toEqual(['kept', []]);
  await app.stop();
});

test('a dispatch does not call a handler of the other kind, and runs the rest of an action', async () => {
  const [c, stray, right] = [new Container(), vi.fn(() => 1), vi.fn()];
  const remove = c.on(action('title'), stray);
  expect(thrown(() => c.apply(filter('title'), 'text')).cause.code).toBe('HOOK_CONFLICT');
  expect((await rejection(c.apply(asyncFilter('title'), 'text'))).cause.code).toBe('HOOK_CONFLICT');
  remove();
  c.on(filter('title'), stray);
  c.on(action('title'), right);
  expect(thrown(() => c.emit(action('title'))).cause.code).toBe('HOOK_CONFLICT');
  expect([stray.mock.calls.length, right.mock.calls.length]).toEqual([0, 1]);
});

test('a hook that is both synchronous and async is listed, and works', async () => {
  const heard = vi.fn();
  const app = createApp({ modules: [listening('new', asyncAction, heard), listening('old', action, heard)] });
  const listed = [{ code: 'HOOK_CONFLICT', module: 'old' }];
  expect(await app.check()).toMatchObject(listed);
  await app.start();
  await app.emit(asyncAction('title'));
  expect([await app.check(), heard.mock.calls.length]).toMatchObject([listed, 2]);
  await app.stop();
});
