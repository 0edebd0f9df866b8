import {
  all,
  arg,
  blueprint,
  Container,
  filter,
  lazy,
  lifecycle,
  optional,
  param,
  Resolver,
  token,
  value,
} from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { started } from '../support/apps.js';
import { resource, thrown } from '../support/outcomes.js';

class Db {}
class Holder {
  args;
  calls = [];
  constructor(...args) {
    this.args = args;
  }
  add(...args) {
    this.calls.push(args);
  }
  static build(...args) {
    return [this, ...args];
  }
}

describe('autowire', () => {
  class Repo {
    static inject = [Db];
    constructor(public db) {}
  }

  test('builds unbound classes recursively and shares them; switched off, it keeps what it built', () => {
    const c = new Container();
    c.bind('fresh')
      .toClass(Holder, [class Later {}])
      .transient();
    const repo = c.get(Repo);
    c.check();
    c.autowire = false;
    expect([c.autowire, c.get(Repo) === repo, c.get(Db) === repo.db]).toEqual([false, true, true]);
    expect([Holder, 'fresh'].map((key) => thrown(() => c.get(key)).code)).toEqual(['NOT_BOUND', 'NOT_BOUND']);
    c.autowire = true;
    expect(c.get(Holder)).toBeInstanceOf(Holder);
  });

  test('in an app that asks for it, a module binds the interface, the rest is autowired, and needs pass through', async () => {
    const Store = token('store');
    class Controller {
      static inject = [Store];
      constructor(public store) {}
      show(db) {
        return [this.store, db];
      }
    }
    const modules = [
      { name: 'web', register: (c) => c.bind('page').toAlias(Controller) },
      { name: 'data', register: (c) => c.bind(Store).toAlias(Repo) },
    ];
    const app = await started({ modules, autowire: true });
    expect(app.call([Controller, 'show'], [Db])).toStrictEqual([new Repo(new Db()), new Db()]);
    expect(
      app
        .graph()
        .bindings.map(({ key }) => key)
        .toSorted(),
    ).toEqual(['Controller', 'Db', 'Repo', 'page', 'store']);
    await expect(app.deactivate('data')).rejects.toThrow('needed by "web"');
  });
});

describe('make', () => {
  test('mixes the caller’s arguments in at any position, and keeps no instance', () => {
    const c = new Container();
    c.bind(Holder).toClass(Holder, [arg(), Db, arg()]);
    c.bind('factory').toFactory((...args) => args, [Db, arg()]);
    c.bind('alias').toAlias(Holder);
    expect(c.make<Holder>('alias', 1, 2, 3).args).toStrictEqual([1, new Db(), 2, 3]);
    expect(c.make('factory', 'x')).toStrictEqual([new Db(), 'x']);
    expect(c.make(Holder, 1, 2)).not.toBe(c.make(Holder, 1, 2));
    expect(() => c.make(Holder, 1)).toThrow('takes 2 argument(s) from its caller, but got 1');
  });

  test('a binding with arguments can be neither fetched nor depended on', () => {
    const c = new Container();
    c.bind(Holder).toClass(Holder, [arg()]);
    expect(c.check()).toEqual([]);
    expect(thrown(() => c.get(Holder))).toMatchObject({ path: ['Holder'], message: expect.stringContaining('make()') });
    c.bind('user').toAlias(Holder);
    expect(c.check()[0].path).toEqual(['user', 'Holder']);
  });

  test('overrides named dependencies, and does not resolve those', () => {
    const c = new Container();
    c.bind(Holder).toClass(Holder, { db: token('absent'), port: param('port', 80), name: arg() });
    expect(c.make(Holder, { db: 'fake', name: 'x' }).args).toEqual([{ db: 'fake', port: 80, name: 'x' }]);
    expect(() => c.make(Holder, { db: 1 })).toThrow('takes "name" from its caller');
    expect(() => c.make(Holder, { prot: 1 })).toThrow('Did you mean "port"?');
    expect(() => c.make(Holder, 5)).toThrow('one record, by name');
    expect(thrown(() => c.make(Holder, { name: 1 })).path).toEqual(['Holder', 'absent']);
  });

  test('needs no binding, keeps defaults, and applies calls and decorators', () => {
    class Point {
      constructor(
        public x,
        public y = 2,
      ) {}
    }
    const c = new Container({ autowire: false });
    c.bind(Holder).thenCall('add', [value('called')]);
    c.decorate(Holder, (holder) => holder.add('decorated'));
    expect([c.make(Point, 1), c.make(Holder).calls]).toEqual([new Point(1), [['called'], ['decorated']]]);
    expect(thrown(() => c.make(Point)).code).toBe('UNKNOWN_DEPENDENCIES');
  });

  test('in a scope, what it makes is disposed before what it was given', async () => {
    const log = [];
    const c = new Container();
    c.bind('tx')
      .toFactory(() => ({ ...resource(log, 'tx'), use() {} }))
      .scoped();
    c.bind('job').toFactory((tx, name) => ({ ...resource(log, name), tx }), [lazy('tx'), arg()]);
    const scope = c.createScope();
    scope.make<any>('job', 'job').tx.use();
    await scope.dispose();
    expect(log).toEqual(['job', 'tx']);
  });

  test('refuses what it cannot run', () => {
    const c = new Container();
    c.bind('value').toValue(1);
    c.bind('async').toAsyncFactory(async () => 1);
    c.bind('loop').toAlias('loop');
    expect(['value', 'async', 'absent', 'loop'].map((key) => thrown(() => c.make(key)).code)).toEqual([
      'INVALID_ARGUMENT',
      'ASYNC_SERVICE',
      'NOT_BOUND',
      'INVALID_ARGUMENT',
    ]);
    expect(() => c.get(arg())).toThrow('cannot be resolved');
  });
});

describe('call', () => {
  test('runs functions and static, instance and service methods, with arguments and overrides', () => {
    const c = new Container();
    const own = new Holder();
    c.bind('holder').toClass(Holder);
    expect(c.call((...args) => args, [arg(), Db], 1)).toStrictEqual([1, new Db()]);
    expect(c.call((options) => options, { db: Db, port: value(1) }, { port: 2 })).toStrictEqual({
      db: new Db(),
      port: 2,
    });
    expect(c.call([Holder, 'build'], [Db])).toStrictEqual([Holder, new Db()]);
    c.call([own, 'add'], [value('own')]);
    c.call([token<Holder>('holder'), 'add'], undefined, 'plain');
    expect([own.calls, c.get<Holder>('holder').calls]).toEqual([[['own']], [['plain']]]);
  });

  test('refuses unknown dependencies and what cannot be called', () => {
    const c: any = new Container();
    const codes = [(db) => db, [Holder, 'absent'], Holder, 'holder'].map((callee) => thrown(() => c.call(callee)).code);
    expect(codes).toEqual(['UNKNOWN_DEPENDENCIES', 'NO_SUCH_METHOD', 'INVALID_ARGUMENT', 'INVALID_ARGUMENT']);
  });
});

describe('thenCall', () => {
  test('calls methods in order, with references and parameters', () => {
    const c = new Container({ parameters: { a: { b: 1 } } });
    c.bind(Holder)
      .toClass(Holder, [value(0)])
      .thenCall('add', [Db, param('a.b')])
      .thenCall('add', { named: value(2) })
      .thenCall('add');
    expect({ ...c.get<any>(Holder) }).toStrictEqual({ args: [0], calls: [[new Db(), 1], [{ named: 2 }], []] });
  });

  test('never calls a method with nothing for its parameters', () => {
    class Needy {
      setDb(_db) {}
    }
    const c = new Container();
    c.bind(Needy).thenCall('setDb');
    c.bind('made')
      .toFactory(() => new Needy())
      .thenCall('setDb');
    expect(c.check().map(({ code }) => code)).toEqual(['UNKNOWN_DEPENDENCIES']);
    expect(() => c.get('made')).toThrow('"made".setDb() takes parameters');
  });

  test('refuses cycles, methods that cannot be called, and async ones', () => {
    const c = new Container();
    c.bind('cycle')
      .toClass(Holder)
      .thenCall('add', [token('cycle')]);
    c.bind<any>('property')
      .toClass(Holder)
      .thenCall('args' as any);
    c.bind('async')
      .toFactory(() => ({ open: () => Promise.reject(new Error('unheard')) }))
      .thenCall('open');
    expect(['cycle', 'property', 'async'].map((key) => thrown(() => c.get(key)).code)).toEqual([
      'CYCLE',
      'NO_SUCH_METHOD',
      'ASYNC_SERVICE',
    ]);
  });
});

describe('blueprints and bindAll', () => {
  test('a blueprint is immutable, and gives two services from one class', () => {
    const base = blueprint<any, any>(Holder, { host: value('a'), port: value(1) });
    const c = new Container();
    c.bindAll({
      base,
      other: base
        .with({ port: value(2) })
        .thenCall('add')
        .transient(),
      scoped: base.scoped(),
    });
    expect(
      [c.get('base'), c.get('other'), c.make(base, { host: 'made' })].map(({ args, calls }: any) => [
        args[0],
        calls.length,
      ]),
    ).toEqual([
      [{ host: 'a', port: 1 }, 0],
      [{ host: 'a', port: 2 }, 1],
      [{ host: 'made', port: 1 }, 0],
    ]);
    expect(['base', 'other', 'scoped'].map((key) => c.describe(key).lifetime)).toEqual([
      'singleton',
      'transient',
      'scoped',
    ]);
    expect(Object.isFrozen(base)).toBe(true);
    expect(() => blueprint<any, any>(Holder, [Db]).with({})).toThrow('needs named dependencies');
    expect(c.make(blueprint<any, any>(Holder).with({ a: value(1) })).args).toEqual([{ a: 1 }]);
  });

  const definitions: any = {
    type: Db,
    factory: (r) => r.get('given')(),
    given: value(() => 'stored'),
    alias: token('type'),
    parameter: param('p', 1),
  };
  test.each([
    ['a record', () => definitions],
    ['a Map', () => new Map(Object.entries(definitions))],
    [
      'a generator',
      function* () {
        yield* Object.entries(definitions);
      },
    ],
  ])('bindAll takes classes, factories, values and aliases from %s', (_, source) => {
    const c = new Container();
    c.bindAll(source());
    expect([
      c.get('type') instanceof Db,
      c.get('alias') === c.get('type'),
      c.get('factory'),
      c.get('parameter'),
    ]).toEqual([true, true, 'stored', 1]);
  });

  test.each([
    [{ a: Db, b: 5 }],
    [
      [
        ['a', Db],
        ['a', Db],
      ],
    ],
    [[['a', Db], 'b']],
    [5],
  ])('bindAll binds nothing of %j', (source: any) => {
    const c = new Container();
    expect(() => c.bindAll(source)).toThrow();
    expect(c.names()).toEqual([]);
  });
});

describe('a container', () => {
  test('describes a binding, raw factory included, without building', () => {
    const factory = vi.fn();
    const c = new Container();
    c.bind('a').toFactory(factory, [Db, optional('b'), param('c', 1), value(1), Resolver]);
    c.bind('alias').toAlias('fresh');
    c.bind('fresh').toClass(Db).transient();
    const dependencies = [
      { key: 'Db', kind: 'direct' },
      { key: 'b', kind: 'optional' },
      { key: 'c', kind: 'param' },
    ];
    expect(c.describe('a')).toEqual({
      key: 'a',
      kind: 'factory',
      source: factory,
      lifetime: 'singleton',
      eager: false,
      private: false,
      built: false,
      dependencies,
    });
    c.get('a');
    expect([c.describe('a').built, c.describe('alias').lifetime, c.describe('absent')]).toEqual([
      true,
      'transient',
      undefined,
    ]);
  });

  test('unbinds a key with its decorators and contributions', () => {
    const c = new Container();
    c.bind('a').toValue(1);
    c.decorate('a', () => 2);
    c.contribute('a').toValue(3);
    expect([c.unbind('a'), c.unbind('a'), c.unbind('never'), c.has('a'), c.get(all('a'))]).toEqual([
      true,
      false,
      false,
      false,
      [],
    ]);
    expect(thrown(() => c.get('a')).code).toBe('NOT_BOUND');
    c.bind('a').toValue(4);
    expect(c.get('a')).toBe(4);
  });

  test('forks into a copy with the same wiring and no instances, which changes on its own', async () => {
    const [title, log] = [filter<string>('title'), []];
    const c = new Container({ parameters: { a: 1 }, parent: new Map([['outer', 0]]) });
    c.setDefaults({ b: 2 });
    c.bind(Holder).toClass(Holder, [param('a'), param('b'), all('list'), token('outer')]);
    c.bind('given').toValue(resource(log, 'given'));
    c.bind('passed').toFactory((given) => given, [token('given')]);
    c.contribute('list').toValue(3);
    c.decorate(Holder, (holder) => holder.add('one'));
    c.decorateEach(Holder, (holder) => holder.add('each'));
    c.on(title, [Holder, 'add']);
    c.on(title, () => 'filtered');
    const original = c.get(Holder);
    c.seal();

    const fork = c.fork();
    fork.bind('extra').toValue(1);
    fork.get('passed');
    expect(fork.apply(title, 'handled')).toBe('filtered');
    expect({ ...fork.get<any>(Holder) }).toEqual({ args: [1, 2, [3], 0], calls: [['one'], ['each'], ['handled']] });
    await fork.reset();
    fork.unbind('given');
    expect([original.calls.length, c.has('extra'), c.has('given'), new Container().fork().autowire, log]).toEqual([
      2,
      false,
      true,
      true,
      [],
    ]);
  });

  test('refuses every change once sealed, and still resolves', () => {
    const c = new Container();
    const builder = c.bind('a').toClass(Db);
    c.seal();
    const changes = [
      () => c.bind('b'),
      () => c.rebind('a'),
      () => c.decorate('a', () => 1),
      () => c.unbind('a'),
      () => c.setDefaults({}),
      () => builder.transient(),
      () => (c.autowire = false),
      () => c.on(filter('f'), () => 1),
    ];
    expect(new Set(changes.map((change) => thrown(change).code))).toEqual(new Set(['SEALED']));
    expect(c.get('a')).toBe(c.get('a'));
  });

  test('asks its parent for what it lacks, async too, and disposes none of that', async () => {
    const log = [];
    const parent = new Container();
    parent.bindAll({ shadowed: value('parent'), outer: () => resource(log, 'outer') });
    parent.bind('async').toAsyncFactory(async () => 'slow');
    const c = new Container({ parent });
    c.bind('shadowed').toValue('child');
    c.bind('passed').toFactory((outer) => outer, [token('outer')]);
    expect([c.get('shadowed'), c.has('outer'), c.get(optional('outer')) === parent.get('outer')]).toEqual([
      'child',
      true,
      true,
    ]);
    expect([await c.getAsync('passed'), await c.getAsync('async')]).toEqual([parent.get('outer'), 'slow']);
    await c.dispose();
    expect(log).toEqual([]);
  });

  test('wires handlers by key over anything with get and has', () => {
    const holder = new Holder();
    const c = new Container({ parent: new Map([['foreign', holder]]) });
    c.on(filter('f'), ['foreign', 'add']);
    c.apply(filter('f'), 'once');
    c.off(filter('f'), ['foreign', 'add']);
    c.apply(filter('f'), 'twice');
    expect(holder.calls).toEqual([['once']]);
  });

  test('asserts the class of what is fetched', () => {
    const c = new Container();
    c.bindAll({ db: Db, none: value(null) });
    expect(c.get('db', Db)).toBeInstanceOf(Db);
    expect(
      [
        () => c.get('db', Holder),
        () => c.get('none', Object),
        () => c.get(optional('absent'), Db),
        () => c.get(value(1), Db),
      ].map((use) => thrown(use).code),
    ).toEqual(Array(4).fill('WRONG_TYPE'));
  });

  test('injects a resolver that sees its consumer’s scope', () => {
    const c = new Container();
    c.bind(Db).scoped();
    c.bind(Holder).toClass(Holder, [Resolver]).scoped();
    const scope = c.createScope();
    expect([
      scope.get(Holder).args[0].get(Db) === scope.get(Db),
      scope.get(Resolver).get(Db) === scope.get(Db),
    ]).toEqual([true, true]);
  });
});

test('a module can register on a start-up action', async () => {
  const late = { name: 'late', register: (c) => c.on(lifecycle.registered, () => void c.bind(Db)) };
  const app = await started({
    modules: [late, { name: 'user', register: (c) => c.bind(Holder).toClass(Holder, [Db]) }],
  });
  expect(app.get(Holder).args).toStrictEqual([new Db()]);
});
