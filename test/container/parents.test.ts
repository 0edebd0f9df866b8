import { all, Container, param, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { thrown } from '../support/outcomes.js';

class Db {
  isOpen = true;
  queries = 0;
  query() {
    return this.isOpen && ++this.queries;
  }
  [Symbol.dispose]() {
    this.isOpen = false;
  }
}

describe.each(['lazy', 'lazyAsync'])('%s on a parent’s key', (kind) => {
  test.each([
    ['a container', (parent) => parent, () => {}],
    ['only get and has', (parent) => ({ get: (key) => parent.get(key), has: (key) => parent.has(key) }), () => {}],
    ['a decorated alias', (parent) => parent, (c) => c.decorate('alias', (db) => ({ query: () => db.query() }))],
  ])('follows it, through %s', async (_, asParent, wire) => {
    const parent = new Container();
    parent.bind(Db);
    const c = new Container({ parent: asParent(parent) });
    c.bind('alias').toAlias(Db);
    wire(c);
    const handles = [c[kind](Db), c[kind]('alias')];
    const queries = async () => [await handles[0].query(), await handles[1].query()];
    expect(await queries()).toEqual([1, 2]);
    await parent.reset(Db);
    expect(await queries()).toEqual([1, 2]);
  });

  test('keeps one instance of a transient', async () => {
    const parent = new Container();
    parent.bind(Db).transient();
    const handle = new Container({ parent })[kind](Db);
    expect([await handle.query(), await handle.query()]).toEqual([1, 2]);
  });
});

test('make refuses a parent’s key, and lists and parameters are a container’s own', () => {
  const parent = new Container({ parameters: { port: 80 } });
  parent.bind(Db).toClass(class extends Db {});
  parent.contribute('routes').toValue('/');
  const c = new Container({ parent });
  expect(thrown(() => c.make(Db)).message).toContain('is bound in the parent');
  expect([c.get(all('routes')), thrown(() => c.get(param('port'))).code]).toEqual([[], 'MISSING_PARAMETER']);
});

test('a handle gives a field as the parent’s would, and a thenable that the parent has to wait for is not run', async () => {
  const [parent, then] = [new Container(), vi.fn()];
  parent.bind('db').toClass(Db);
  parent.bind('pool').toAsyncFactory(async () => ({}));
  // oxlint-disable-next-line unicorn/no-thenable
  parent.bind('query').toFactory(() => ({ then }), [token('pool')]);
  const c = new Container({ parent });
  c.bind('job').toFactory((query) => ({ query }), [token('query')]);
  expect([c.lazy<any>('db').queries, (await c.getAsync<any>('job')).query.then, then.mock.calls]).toEqual([
    0,
    then,
    [],
  ]);
});
