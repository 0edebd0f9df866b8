import { all, BootwrightError, Container, lazy, optional, param, token, value } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { raise, thrown } from '../support/outcomes.js';

class Holder {
  args;
  constructor(...args) {
    this.args = args;
  }
}

describe('keys', () => {
  test('a token is its name', () => {
    const c = new Container();
    c.bind(token('db')).toValue(1);
    expect([c.get(token('db')), c.get('db'), c.has('db')]).toEqual([1, 1, true]);
  });

  test('symbols and classes are keys by identity, not by name', () => {
    const [one, two] = [1, 2].map(() => class Twin {});
    const [s1, s2] = [Symbol('s'), Symbol('s')];
    const c = new Container();
    [one, two, s1, s2].forEach((key, index) => c.bind<any>(key).toValue(index));
    expect([one, two, s1, s2].map((key) => c.get(key))).toEqual([0, 1, 2, 3]);
  });

  test('thousands of tokens each find their own binding, in each container', () => {
    const tokens = Array.from({ length: 5000 }, (_, index) => token(`t${index}`));
    const [a, b] = [new Container(), new Container()];
    tokens.forEach((key, index) => [a.bind(key).toValue(index), b.bind(key).toValue(-index)]);
    for (const _ of [1, 2])
      expect(tokens.every((key, index) => a.get(key) === index && b.get(key) === -index)).toBe(true);
  });

  test.each([
    ['get', (c) => c.get(undefined)],
    ['has', (c) => c.has(undefined)],
    ['bind', (c) => c.bind(undefined)],
    ['lazy', () => lazy(undefined)],
    ['toClass', (c) => c.bind('a').toClass(undefined)],
    ['toAlias', (c) => c.bind('a').toAlias(undefined)],
    ['a dependency', (c) => c.bind('a').toClass(Holder, [undefined])],
    [
      'static inject',
      (c) =>
        c.get(
          class {
            static inject = [undefined];
          },
        ),
    ],
  ])('undefined in %s points to circular imports', (_, use) => {
    const error = thrown(() => use(new Container()));
    expect([error.code, error.message]).toEqual(['INVALID_ARGUMENT', expect.stringContaining('circular import')]);
  });
});

describe('bind', () => {
  test('toValue gives a function, a promise or undefined back as it is', async () => {
    const c = new Container();
    const given = { fn: () => 1, promise: Promise.resolve(1), nothing: undefined };
    for (const [key, item] of Object.entries(given)) c.bind(key).toValue(item);
    for (const [key, item] of Object.entries(given)) expect(c.get(key)).toBe(item);
    c.bind('async').toAsyncFactory(async (promise) => [promise], [token('promise')]);
    expect((await c.getAsync('async'))[0]).toBe(given.promise);
  });

  test.each([0, 1, 2, 3, 4, 5, 9])('a class and a factory get %i dependencies in order', (count) => {
    const numbers = Array.from({ length: count }, (_, index) => index);
    const c = new Container();
    c.bind(Holder).toClass(Holder, numbers.map(value));
    c.bind('factory').toFactory((...args) => args, numbers.map(value));
    expect([c.get(Holder).args, c.get('factory')]).toEqual([numbers, numbers]);
  });

  test.each([0, 1, 2, 3, 4, 5])('so do transients with %i, however often they are built', (count) => {
    const numbers = Array.from({ length: count }, (_, index) => index);
    const c = new Container();
    c.bind(Holder).toClass(Holder, numbers.map(value)).transient();
    c.bind('factory')
      .toFactory((...args) => args, numbers.map(value))
      .transient();
    for (const _ of [1, 2]) expect([c.get(Holder).args, c.get('factory')]).toEqual([numbers, numbers]);
  });

  test('a record arrives as one options object', () => {
    const c = new Container({ parameters: { port: 25 } });
    c.bind(Holder).toClass(Holder, { port: param('port'), name: value('x') });
    expect(c.get(Holder).args).toEqual([{ port: 25, name: 'x' }]);
  });

  test('a class is bound to itself, with its static inject, which subclasses inherit', () => {
    class Parent extends Holder {
      static inject = [value('injected')];
    }
    class Child extends Parent {}
    const c = new Container({ autowire: false });
    c.bind(Child);
    expect(c.get(Child).args).toEqual(['injected']);
  });

  test('a factory without a list gets a resolver', () => {
    const c = new Container();
    c.bind('sum').toFactory((resolver) => resolver.get<number>('one') + 1);
    c.bind('one').toValue(1);
    expect(c.get('sum')).toBe(2);
  });

  test('an alias has the lifetime of its target', () => {
    const c = new Container();
    c.bind('shared').toClass(Holder);
    c.bind('fresh').toClass(Holder).transient();
    c.bind('a').toAlias('shared');
    c.bind('b').toAlias('fresh');
    expect(c.get('a')).toBe(c.get('shared'));
    expect(c.get('b')).not.toBe(c.get('b'));
  });

  test('a singleton is built once, on first use, even when it is undefined', () => {
    const factory = vi.fn();
    const c = new Container();
    c.bind('a').toFactory(factory);
    expect(factory).toHaveBeenCalledTimes(0);
    c.get('a');
    c.get('a');
    expect(factory).toHaveBeenCalledTimes(1);
  });

  test('registration order does not matter', () => {
    const c = new Container();
    c.decorate<string>('a', (text) => `${text}!`);
    c.rebind('a').toValue('second');
    c.bind('a').toValue('first');
    expect(c.get('a')).toBe('second!');
  });

  test('binding twice is refused, and the first stands', () => {
    const c = new Container();
    c.bind('a').toValue(1);
    expect(thrown(() => c.bind('a')).code).toBe('ALREADY_BOUND');
    expect(c.get('a')).toBe(1);
  });

  test.each(['rebind', 'decorate'])('a %s that matches nothing fails requests until the key is bound', (verb) => {
    const c = new Container();
    c.bind('mailer').toValue(1);
    if (verb === 'rebind') c.rebind('mailr').toValue(2);
    else c.decorate('mailr', () => 2);
    expect(thrown(() => c.get('mailer'))).toMatchObject({
      code: 'NOTHING_MATCHED',
      message: expect.stringContaining('Did you mean "mailer"'),
    });
    c.bind('mailr').toValue(0);
    expect(c.get('mailr')).toBe(2);
  });

  test('a constructor with unknown dependencies is refused, also one that is inherited or outgrows its list', () => {
    class Needy {
      constructor(public dependency) {}
    }
    class Heir extends Needy {}
    class Listed extends Needy {
      static inject = [value(1)];
    }
    class Outgrown extends Listed {
      constructor(
        a,
        public b,
      ) {
        super(a);
      }
    }
    for (const type of [Needy, Heir, Outgrown])
      expect(thrown(() => new Container().get(type)).code).toBe('UNKNOWN_DEPENDENCIES');
  });

  test('a binding without a target is an error', () => {
    const c = new Container();
    c.bind('a');
    expect(thrown(() => c.get('a'))).toMatchObject({ code: 'INVALID_ARGUMENT', path: ['a'] });
  });

  test.each([
    ['a bare string as a dependency', (b) => b.toClass(Holder, ['db'])],
    ['a list that is none', (b) => b.toClass(Holder, 'db')],
    ['a wrong member of a record', (b) => b.toClass(Holder, { db: 5 })],
    ['an arrow function as a class', (b) => b.toClass(() => 1)],
    ['a factory that is no function', (b) => b.toFactory(5)],
    ['a transient value', (b) => b.toValue(1).transient()],
    ['an eager transient', (b) => b.toClass(Holder).transient().eager()],
    ['a disposer that is no function', (b) => b.toClass(Holder).onDispose('close')],
    ['a nameless thenCall', (b) => b.toClass(Holder).thenCall(5)],
    ['a blueprint that is none', (b) => b.toBlueprint({})],
  ])('%s is refused, and leaves no binding', (_, finish) => {
    const c = new Container();
    expect(thrown(() => finish(c.bind('a'))).code).toBe('INVALID_ARGUMENT');
    expect(c.has('a')).toBe(false);
    c.bind('a').toValue(1);
    expect(c.get('a')).toBe(1);
  });

  test('a misspelt or mistyped option is refused', () => {
    expect(() => new Container({ autowrie: true } as any)).toThrow('Did you mean "autowire"?');
    expect(() => new Container({ other: true } as any)).toThrow('It takes autowire, parameters, parent.');
    expect(() => new Container([] as any)).toThrow('must be a plain object, not this array');
    expect(() => new Container().contribute('a', { priority: NaN })).toThrow('must be a number');
    expect(() => new Container().contribute('a').toValue(1).private()).toThrow('cannot be private');
  });
});

describe('descriptors', () => {
  test('optional gives undefined for an unbound key only, and never autowires', () => {
    const c = new Container();
    c.bind('broken').toClass(Holder, [token('absent')]);
    expect([c.get(optional('absent')), c.get(optional(Holder)), c.has(Holder)]).toEqual([undefined, undefined, false]);
    expect(thrown(() => c.get(optional('broken'))).code).toBe('NOT_BOUND');
  });

  test('a consumer that is built later sees a key that was bound since', () => {
    const c = new Container();
    c.bind(Holder)
      .toClass(Holder, [optional('a'), all('b'), param('c', 0)])
      .transient();
    expect(c.get(Holder).args).toEqual([undefined, [], 0]);
    c.bind('a').toValue(1);
    c.contribute('b').toValue(2);
    c.setParameters({ c: 3 });
    expect(c.get(Holder).args).toEqual([1, [2], 3]);
  });

  test('contributions come by priority and then registration, each with its own lifetime', () => {
    const c = new Container();
    c.contribute('list').toClass(Holder, [value('b')]);
    c.contribute('list', { priority: 11 })
      .toClass(Holder, [value('d')])
      .transient();
    c.contribute('list').toClass(Holder, [value('c')]);
    c.contribute('list', { priority: 9 }).toClass(Holder, [value('a')]);
    const [first, second] = [c.get(all<Holder>('list')), c.get(all<Holder>('list'))];
    expect(first.flatMap(({ args }) => args)).toEqual(['a', 'b', 'c', 'd']);
    expect(first.map((member, index) => member === second[index])).toEqual([true, true, true, false]);
    expect(() => c.get('list')).toThrow('all(key)');
  });
});

describe('parameters', () => {
  test.each([null, false, 0, ''])('%j is a value', (given) => {
    expect(new Container({ parameters: { a: { b: given } } }).get(param<any>('a.b', 'fallback'))).toBe(given);
  });

  test('defaults lie below parameters, and those below the option; arrays replace', () => {
    const c = new Container({ parameters: { db: { host: 'option' } } });
    c.setParameters({ db: { host: 'set', port: 2, list: [3], user: undefined } });
    c.setDefaults({ db: { host: 'default', port: 1, user: 'default', list: [1, 2] } });
    expect(c.get(param('db'))).toEqual({ host: 'option', port: 2, user: 'default', list: [3] });
  });

  test('a missing one is named with a suggestion, and no value shows', () => {
    const c = new Container({ parameters: { smtp: { password: 'hunter2' } } });
    const error = thrown(() => c.get(param('smtp.pasword')));
    expect(error.code).toBe('MISSING_PARAMETER');
    expect(error.message).toContain('Did you mean "smtp.password"?');
    expect(error.message).not.toContain('hunter2');
    expect(c.get(param('smtp.user', undefined))).toBeUndefined();
  });

  test('no path or key reaches a prototype, and the given tree is left alone', () => {
    const given = { a: { b: 1 } };
    const c = new Container({ parameters: given });
    c.setDefaults(
      JSON.parse('{"__proto__": {"polluted": 1}, "constructor": {"prototype": {"polluted": 1}}, "a": {"c": 2}}'),
    );
    expect([c.get(param('a.toString', 'none')), ({} as any).polluted, given]).toEqual([
      'none',
      undefined,
      { a: { b: 1 } },
    ]);
  });

  test('a tree that contains itself is refused', () => {
    const tree: any = {};
    tree.self = tree;
    expect(() => new Container().setParameters(tree)).toThrow('contain itself');
  });
});

describe('failures', () => {
  test('a missing key gives its route and a suggestion', () => {
    class Greeter extends Holder {}
    const c = new Container();
    c.bind('mail.mailer').toValue(1);
    c.bind(Greeter).toClass(Greeter, [token('mail.mailr')]);
    const error = thrown(() => c.get(Greeter));
    expect(error).toBeInstanceOf(BootwrightError);
    expect(error).toMatchObject({ code: 'NOT_BOUND', path: ['Greeter', 'mail.mailr'] });
    expect(error.message).toBe(
      'Nothing is bound to "mail.mailr".\n  needed by  Greeter -> "mail.mailr"\n  Did you mean "mail.mailer"?',
    );
  });

  test.each([new Error('boom'), 'text', Object.create(null)])(
    'what a factory throws is the cause, and is not cached',
    (cause) => {
      const c = new Container();
      c.bind('inner').toFactory(vi.fn(() => 'built').mockImplementationOnce(() => raise(cause)));
      c.bind('middle').toFactory((resolver) => resolver.get('inner'));
      c.bind('outer').toAlias('middle');
      const error = thrown(() => c.get('outer'));
      expect(error).toMatchObject({ code: 'BUILD_FAILED', path: ['outer', 'middle', 'inner'] });
      expect(error.cause).toBe(cause);
      expect(c.get('outer')).toBe('built');
    },
  );

  test.each([
    ['declared', (c, key, next) => c.bind(key).toClass(Holder, [token(next)])],
    ['through factories', (c, key, next) => c.bind(key).toFactory((resolver) => resolver.get(next))],
    ['through the container itself', (c, key, next) => c.bind(key).toFactory(() => c.get(next))],
    [
      'of transients',
      (c, key, next) =>
        c
          .bind(key)
          .toFactory((resolver) => resolver.get(next))
          .transient(),
    ],
    ['of aliases', (c, key, next) => c.bind(key).toAlias(next)],
  ])('a cycle %s is an error with its path', (_, link) => {
    const c = new Container();
    link(c, 'a', 'b');
    link(c, 'b', 'a');
    expect(thrown(() => c.get('a'))).toMatchObject({ code: 'CYCLE', path: ['a', 'b', 'a'] });
    expect(thrown(() => c.get('b'))).toMatchObject({ code: 'CYCLE', path: ['b', 'a', 'b'] });
  });

  test('a shared dependency is no cycle', () => {
    const c = new Container();
    c.bind('leaf').toValue(1);
    c.bind('side')
      .toFactory((leaf) => leaf, [token('leaf')])
      .transient();
    c.bind(Holder).toClass(Holder, [token('side'), token('side'), token('leaf')]);
    expect(c.get(Holder).args).toEqual([1, 1, 1]);
  });

  test('built-in classes are never autowired', () => {
    expect(thrown(() => new Container().get(Object)).code).toBe('NOT_BOUND');
  });

  test('check lists every problem and builds nothing', () => {
    const built = vi.fn();
    const c = new Container();
    c.bind('a').toFactory(built, [token('absent'), param('unset')]);
    c.bind('b').toFactory(built, [token('a'), lazy('gone')]);
    c.bind('c').toFactory(built, [lazy('gone')]);
    c.bind('d').toClass(
      class {
        static get inject() {
          return raise(new ReferenceError('too early'));
        }
      },
    );
    expect(
      c
        .check()
        .map(({ code }) => code)
        .toSorted(),
    ).toEqual(['MISSING_PARAMETER', 'NOT_BOUND', 'NOT_BOUND', 'UNKNOWN_DEPENDENCIES']);
    expect(built).not.toHaveBeenCalled();
  });
});
