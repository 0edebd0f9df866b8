import { action, createApp, lazy, token } from 'bootwright';
import { currentScope, runInScope } from 'bootwright/node';
import { expect, test } from 'vitest';
import { settle } from '../support/outcomes.js';

test('only what belongs to a request runs in its ambient scope', async () => {
  const inRequest = new Set<string>();
  const ran = new Set();
  const note = (name) => () => {
    setImmediate(() => {
      ran.add(name);
      try {
        currentScope();
        inRequest.add(name);
      } catch {}
    });
    return {};
  };
  const register = (c) => {
    c.bind('part').toFactory(note('part of a singleton')).transient();
    c.bind('singleton')
      .toFactory(note('singleton'), [token('part')])
      .onDispose(note('disposer'));
    c.bind('async').toAsyncFactory(async () => settle().then(note('async singleton')));
    c.bind('scoped')
      .toFactory(note('scoped'), [token('async'), token('singleton')])
      .scoped();
    c.bind('transient').toFactory(note('transient')).transient();
    c.bind('late').toFactory(note('transient behind a singleton’s handle')).transient();
    c.bind('holder').toFactory((late) => ({ late }), [lazy('late')]);
    c.on(action('saved'), note('handler'));
  };
  const hooks = ['activate', 'boot', 'ready', 'shutdown', 'deactivate'];
  const plugin = { name: 'cron', ...Object.fromEntries(hooks.map((hook) => [hook, note(hook)])) };
  const app = createApp({ modules: [{ name: 'core', register }], plugins: [plugin] });
  await app.start();
  const scope = app.createScope();
  await runInScope(scope, async () => {
    for (const key of ['scoped', 'transient']) await scope.getAsync(key);
    scope.get<any>('holder').late.valueOf();
    scope.emit(action('saved'));
    await scope.dispose();
    await app.activate('cron');
    await app.deactivate('cron');
    await app.stop();
    note('caller')();
  });
  await settle();
  expect([ran.size, [...inRequest].toSorted()]).toEqual([14, ['caller', 'handler', 'scoped', 'transient']]);
});
