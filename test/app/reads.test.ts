// Whatever a build or a boot takes counts as read, by whichever way it comes.

import { all, asyncFilter, filter } from 'bootwright';
import { expect, test } from 'vitest';
import { logged, started } from '../support/apps.js';
import { settle } from '../support/outcomes.js';

const inScope = async (resolver) => {
  await using scope = resolver.createScope();
  await settle();
  return scope.get('db');
};

test.each([
  ['its resolver or context', (own) => own.get('db')],
  ['the context that register was given', (_, c) => c.get('db')],
  ['a handle that register took', (_, __, db) => db.self()],
  ['a scope of its own', inScope],
  ['a scope of the context that register was given', (_, c) => inScope(c)],
  ['a filter’s handler', (own) => own.apply(filter('db'), 0)],
  ['a filter’s handler, through the context that register was given', (_, c) => c.apply(filter('db'), 0)],
  ['an async filter’s handler, after its own await', (own) => own.apply(asyncFilter('later db'), 0)],
])('what is taken after an await through %s is never a disposed or an outdated service', async (_, take) => {
  const open = () => ({
    closed: false,
    self() {
      return this;
    },
  });
  const core = {
    name: 'core',
    register(c) {
      c.bind('db')
        .toFactory(open)
        .onDispose((db) => (db.closed = true));
      c.on(filter('db'), () => c.get('db'));
      c.on(asyncFilter('later db'), () => settle().then(() => c.get('db')));
    },
  };
  const taken: any = {};
  const reader = (name, members) => {
    let given;
    const read = async (own) => ({ db: (taken[name] = await settle().then(() => take(own, ...given))) });
    return {
      name,
      register: (c) => void ((given = [c, c.lazy('db')]), members.bind?.(c.bind(name).toAsyncFactory(read))),
      boot: members.boots ? read : undefined,
    };
  };
  const readers = [
    reader('lazy', { bind() {} }),
    reader('eager', { bind: (it) => it.eager() }),
    reader('boot', { boots: true }),
  ];
  const app = await started({
    modules: [core, ...readers],
    plugins: [{ name: 'p', register: (c) => c.decorate('db', () => {}) }],
  });
  await app.getAsync('lazy');
  for (const direction of ['activate', 'deactivate']) {
    const before = app.get<any>('db');
    await app[direction]('p');
    await app.getAsync('lazy');
    await settle();
    const now = app.get('db');
    expect([before.closed, Object.keys(taken).filter((name) => taken[name] !== now)]).toEqual([true, []]);
  }
});

test('what a scope of a boot gives after that boot has ended is no read', async () => {
  let [scope, boots] = [undefined, 0];
  const app = await started({
    modules: [{ name: 'a', boot: (c) => [boots++, (scope = c.createScope())] }],
    plugins: [{ name: 'p', register: (c) => c.contribute('list').toValue(1) }],
  });
  scope.get(all('list'));
  await scope.dispose();
  await app.activate('p');
  expect(boots).toBe(1);
});

test('the modules that require a rebooting one go down before it and come up after it', async () => {
  const log = [];
  const app = await started({
    modules: [
      logged(log, 'top', { requires: ['blog'] }),
      logged(log, 'blog', { requires: ['web'] }),
      logged(log, 'web', { boot: (c) => c.get(all('list')) }),
      logged(log, 'calm'),
    ],
    plugins: [logged(log, 'p', { requires: ['web'], register: (c) => c.contribute('list').toValue(1) })],
  });
  const during = async (change) => (
    (log.length = 0),
    await change,
    log.filter((line) => /boot|shutdown/.test(line)).join(' ')
  );
  expect(await during(app.activate('p'))).toBe(
    'top.shutdown blog.shutdown web.shutdown web.boot blog.boot top.boot p.boot',
  );
  expect(await during(app.deactivate('p'))).toBe(
    'p.shutdown top.shutdown blog.shutdown web.shutdown web.boot blog.boot top.boot',
  );
});
