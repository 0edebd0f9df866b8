import { action, Container, value } from 'bootwright';
import { injectable } from 'bootwright/decorators';
import { describe, expect, test } from 'vitest';
import { thrown } from '../support/outcomes.js';

class Db {}

describe('a subclass that declares no parameters', () => {
  test('inherits declared dependencies, whatever its body says', () => {
    @injectable({ deps: [Db] })
    class Repo {
      constructor(public db: Db) {}
    }
    class Users extends Repo {
      hint = 'constructor(db)';
      within(db) {
        return new (this as any).constructor(db);
      }
    }
    class Fake extends Repo {
      static inject = [];
      constructor() {
        super('fake');
      }
    }
    const c = new Container();
    expect([c.get(Users).db, c.get(Fake).db]).toStrictEqual([new Db(), 'fake']);
  });

  test('is built if it serves a parent that declares nothing, and refused if it does not', () => {
    const ran = [];
    class Store {
      constructor(public name) {
        ran.push(name);
      }
    }
    class Files extends Store {
      constructor(name = 'files') {
        super(name);
      }
    }
    class Unnamed extends Store {
      constructor() {
        // @ts-expect-error In JavaScript, any parameter may be optional.
        super();
      }
    }
    class Heir extends Store {
      hint = 'constructor()';
    }
    const c = new Container();
    expect([c.get(Files), c.make(Files), c.get(class extends Files {}), c.get(Unnamed)].map((it) => it.name)).toEqual(
      ran,
    );
    for (const build of [() => c.get(Heir), () => c.make(Heir), () => c.get(class extends Heir {})])
      expect(thrown(build)).toMatchObject({
        code: 'UNKNOWN_DEPENDENCIES',
        message: expect.stringContaining('static inject'),
      });
    expect(ran).toEqual(['files', 'files', 'files', undefined]);
    expect(c.make(Heir, 'given').name).toBe('given');
    expect([Files, Unnamed, Heir].every((type) => Object.getPrototypeOf(type) === Store)).toBe(true);
  });

  test('inherits a list that is too short for its parent, which is itself refused', () => {
    class Repo {
      static inject = [Db];
    }
    class Cached extends Repo {
      constructor(
        public db,
        public cache,
      ) {
        super();
      }
    }
    expect(thrown(() => new Container().get(Cached)).code).toBe('UNKNOWN_DEPENDENCIES');
    expect(new Container().get(class extends Cached {})).toEqual({ db: new Db(), cache: undefined });
  });

  test('may extend a built-in, which is itself never autowired', () => {
    class Names extends Array {}
    const c = new Container();
    expect([c.get(Names).length, thrown(() => c.get(Map)).code]).toEqual([0, 'NOT_BOUND']);
  });
});

test('a bound class can be built whatever its name, and an arrow function cannot', () => {
  const c = new Container();
  c.bind('db').toClass(Object.defineProperty(Db.bind(null), 'name', { value: 'db' }));
  expect(c.get('db')).toBeInstanceOf(Db);
  expect(thrown(() => c.bind('arrow').toClass((() => {}).bind(null) as any)).code).toBe('INVALID_ARGUMENT');
});

test.each([
  ['mixedIn', []],
  ['records', []],
  ['recrd', ['NO_SUCH_METHOD', 'NO_SUCH_METHOD']],
  ['recrod', ['NO_SUCH_METHOD', 'NO_SUCH_METHOD']],
  ['Record', ['NO_SUCH_METHOD', 'NO_SUCH_METHOD']],
])('check on a handler and a set-up call named %s finds %j', (method, codes) => {
  class Audit {
    constructor(mixin) {
      Object.assign(this, mixin);
    }
    record() {}
  }
  const c: any = new Container();
  c.bind(Audit)
    .toClass(Audit, [value({ mixedIn() {}, records() {} })])
    .thenCall(method);
  c.on(action('saved'), [Audit, method]);
  expect(c.check().map(({ code }) => code)).toEqual(codes);
});
