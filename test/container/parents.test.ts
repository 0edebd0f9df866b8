import { all, arg, Container, param, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { started } from '../support/apps.js';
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

const foreign = (parent) => ({ get: (key) => parent.get(key), has: (key) => parent.has(key) });

describe.each(['lazy', 'lazyAsync'])('%s on a parent’s key', (kind) => {
  test.each([
    ['a container', (parent) => parent, () => {}],
    ['only get and has', foreign, () => {}],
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

  test.each([
    ['a container', (parent) => parent],
    ['only get and has', foreign],
  ])('keeps one instance of a transient, through %s', async (_, asParent) => {
    const [parent, make] = [new Container(), vi.fn(() => new Db())];
    parent.bind(Db).toFactory(make).transient();
    const handle = new Container({ parent: asParent(parent) })[kind](Db);
    expect([await handle.query(), await handle.query(), make.mock.calls.length]).toEqual([1, 2, 1]);
  });
});

test('make runs a parent’s binding, and lists and parameters are a container’s own', () => {
  const parent = new Container({ parameters: { port: 80 } });
  class Replica extends Db {}
  parent.bind(Db).toClass(Replica);
  parent.contribute('routes').toValue('/');
  const c = new Container({ parent });
  for (const child of [c, new Container({ parent: c }), new Container({ parent: parent.createScope() })])
    expect(child.make(Db)).toBeInstanceOf(Replica);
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

describe('make, with a parent that binds the key', () => {
  class Report {
    static inject = [token('locale'), arg()];
    constructor(
      public locale,
      public title,
    ) {}
  }
  const childOf = (wire, asParent = (it) => it) => {
    const parent = new Container();
    parent.bind('locale').toValue('of the parent');
    wire(parent);
    const child = new Container({ parent: asParent(parent) });
    child.bind('locale').toValue('of the child');
    return child;
  };

  test.each([
    ['to the class itself', 'of the child', (c) => c.bind(Report)],
    ['to a value', 'of the child', (c) => c.bind(Report).toValue({})],
    [
      'to a factory',
      'of the parent',
      (c) => c.bind(Report).toFactory((...args: [0, 0]) => new Report(...args), Report.inject),
    ],
    [
      'with a decorator',
      'decorated',
      (c) => (c.bind(Report), c.decorate(Report, (it) => ({ ...it, locale: 'decorated' }))),
    ],
  ])('%s', (_, locale, wire) => {
    expect(childOf(wire).make(Report, 'Sales')).toEqual({ locale, title: 'Sales' });
  });

  test('a foreign parent cannot make anything, so a class is built here and a token is refused', () => {
    const child = childOf((c) => (c.bind(Report), c.bind('report').toClass(Report)), foreign);
    expect(child.make(Report, 'Sales').locale).toBe('of the child');
    expect(thrown(() => child.make('report', 'Sales')).message).toContain('is bound in the parent');
  });
});

test('make builds a class itself where the parent’s binding of it is private', async () => {
  class Replica extends Db {}
  const parent = await started({ modules: [{ name: 'db', register: (c) => c.bind(Db).toClass(Replica).private() }] });
  expect(new Container({ parent }).make(Db)).toStrictEqual(new Db());
});
