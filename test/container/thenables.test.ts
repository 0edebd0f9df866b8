import { runInNewContext } from 'node:vm';
import { action, asyncAction, asyncFilter, Container, createApp, filter, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { rejection, settle, thrown } from '../support/outcomes.js';

/** Like a query builder, which sends its query when `then` is called. */
function query(sent, ...clauses): any {
  return {
    where: (clause) => query(sent, ...clauses, clause),
    // oxlint-disable-next-line unicorn/no-thenable
    then: (resolve) => resolve(sent.push(clauses)),
  };
}

/** Some drivers make their lazy queries a subclass of `Promise`. */
function lazyPromise(sent): any {
  return new (class extends Promise<void> {
    static get [Symbol.species]() {
      return Promise;
    }
    // oxlint-disable-next-line unicorn/no-thenable
    then(resolve): any {
      resolve(sent.push([]));
    }
  })(() => {});
}

describe.each([query, lazyPromise])('where nothing waits, $name is never run', (lazyWork) => {
  test('by a hook that is given it', async () => {
    const sent = [];
    const [c, given] = [new Container(), lazyWork(sent)];
    const [narrow, seen] = [filter<any>('narrow'), action<any>('seen')];
    const other = lazyWork(sent);
    c.on(narrow, (value) => value);
    c.on(narrow, () => other);
    c.on(seen, (_, value) => value);
    expect(c.apply(narrow, given)).toBe(other);
    c.emit(seen, 1, given);
    await settle();
    expect(sent).toEqual([]);
  });

  test('when it is refused', async () => {
    const sent = [];
    const start = () => lazyWork(sent);
    const c = new Container();
    c.on(action('saved'), start);
    c.bind('decorated').toFactory(() => ({}));
    c.decorate('decorated', start);
    c.bind('set up')
      .toFactory(() => ({ start }))
      .thenCall('start');
    const uses = [() => c.emit(action('saved')), () => c.get('decorated'), () => c.get('set up')];
    expect(uses.map((use) => thrown(use).code)).toEqual(['ASYNC_HANDLER', 'ASYNC_SERVICE', 'ASYNC_SERVICE']);
    const problems = await createApp({ modules: [{ name: 'm', register: start }] }).check();
    expect(problems[0].message).toContain('register must be synchronous');
    await settle();
    expect(sent).toEqual([]);
  });

  test('as a service, on the way to an async consumer', async () => {
    const sent = [];
    const c = new Container();
    c.bind('pool').toAsyncFactory(async () => ({}));
    c.bind('work').toFactory(() => lazyWork(sent), [token('pool')]);
    c.bind('job').toAsyncFactory(async (work) => ({ work }), [token('work')]);
    expect((await c.getAsync<any>('job')).work).toBe(c.get('work'));
    await c.dispose();
    expect(sent).toEqual([]);
  });
});

test('each handler of a filter narrows a builder, which its caller then runs', async () => {
  const sent = [];
  const [c, purge] = [new Container(), filter<any>('purge')];
  for (const clause of ['old', 'mine']) c.on(purge, (builder) => builder.where(clause));
  await c.apply(purge, query(sent));
  expect(sent).toEqual([['old', 'mine']]);
});

test('an async handler is refused even where a thenable is expected, and its rejection is no crash', async () => {
  const crashed = vi.fn();
  process.once('unhandledRejection', crashed);
  for (const handler of [() => Promise.reject(new Error('late')), runInNewContext('async () => { throw 1; }')]) {
    const c = new Container();
    c.on(filter<any>('purge'), handler);
    expect(thrown(() => c.apply(filter<any>('purge'), query([]))).code).toBe('ASYNC_HANDLER');
  }
  await settle();
  process.off('unhandledRejection', crashed);
  expect(crashed).not.toHaveBeenCalled();
});

test('an async decorator is refused on a thenable service too', () => {
  const c = new Container();
  c.bind('query').toFactory(() => query([]));
  c.decorate('query', async () => 1);
  expect(thrown(() => c.get('query')).code).toBe('ASYNC_SERVICE');
});

test('where the library waits, a thenable is run once', async () => {
  const sent = [];
  const run = (name) => () => query(sent, name);
  const register = (c) => {
    c.on(asyncAction('saved'), run('action'));
    c.on(asyncFilter('count'), run('filter'));
    c.bind('rows').toAsyncFactory(run('factory')).onDispose(run('disposer'));
  };
  const app = createApp({ modules: [{ name: 'm', register, boot: run('boot'), shutdown: run('shutdown') }] });
  await app.start();
  await app.emit(asyncAction('saved'));
  expect([await app.apply(asyncFilter('count'), 0), await app.getAsync('rows')]).toEqual([3, 4]);
  await app.stop();
  expect(sent.flat()).toEqual(['boot', 'action', 'filter', 'factory', 'shutdown', 'disposer']);
  expect((await rejection(app.getAsync('rows'))).code).toBe('WRONG_STATE');
});
