// Legacy decorators with emitted types, as vitest compiles them. Standard ones are in standard.test.ts.

import { EventEmitter } from 'node:events';
import { action, arg, Container, createApp, filter, lazy, optional, param, token, value } from 'bootwright';
import { inject, injectable, on } from 'bootwright/decorators';
import { describe, expect, test, vi } from 'vitest';
import { started } from '../support/apps.js';
import { thrown } from '../support/outcomes.js';

class Clock {}
class Db {}
interface Mailer {
  send(): void;
}
const get = (type, parameters = {}) => new Container({ parameters }).get<any>(type);

describe('injection', () => {
  test('constructor, property and method types autowire, in that order', () => {
    @injectable()
    class Service {
      seen;
      @inject() setUp(db: Db, clock: Clock) {
        this.seen = [db, clock, this.clock];
      }
      @inject() clock: Clock;
      constructor(public db: Db) {}
    }
    const service = get(Service);
    expect([service.db, ...service.seen].map(({ constructor }) => constructor)).toEqual([Db, Db, Clock, Clock]);
  });

  test('@inject picks a key or descriptor for a parameter, property, accessor or method', () => {
    const SYMBOL = Symbol('s');
    class Service {
      calls = [];
      @inject('name') name: string;
      @inject(SYMBOL) set accessor(given) {
        this.calls.push(given);
      }
      @inject(value('one')) single(given) {
        this.calls.push(given);
      }
      @inject([value('a'), value('b')]) list(...given) {
        this.calls.push(given);
      }
      @inject({ c: value('c') }) record(given) {
        this.calls.push(given);
      }
      constructor(
        @inject(param('port')) public port: number,
        public db: Db,
        @inject(optional('absent')) public mailer?: Mailer,
      ) {}
    }
    const c = new Container({ parameters: { port: 25 } });
    c.bindAll({ name: value('named'), [SYMBOL]: value('symbol') });
    expect({ ...c.get<any>(Service) }).toEqual({
      port: 25,
      db: new Db(),
      name: 'named',
      calls: ['symbol', 'one', ['a', 'b'], { c: 'c' }],
    });
  });

  test('@injectable gives dependencies and a lifetime, and a binding overrides both', () => {
    @injectable({ deps: [value('declared')], lifetime: 'transient' })
    class Service {
      constructor(public text: string) {}
    }
    const c = new Container();
    c.bind('bound')
      .toClass(Service, [value('listed')])
      .scoped();
    expect([c.get(Service).text, c.get(Service) === c.get(Service)]).toEqual(['declared', false]);
    expect([c.createScope().get<any>('bound').text, c.describe('bound').lifetime]).toEqual(['listed', 'scoped']);
  });

  test('parameters with defaults keep them, and those after them are still injected', () => {
    const own = new Clock();
    @injectable()
    class Service {
      note = 'constructor(a, b)';
      constructor(
        public retries = Math.max(1, 3),
        /* , */ public db: Db,
        public text = ', )',
        public clock: Clock = own,
        @inject(optional('absent')) public port = 80,
        ..._rest: string[]
      ) {}
    }
    const service = get(Service);
    expect([service.retries, service.db, service.text, service.clock === own, service.port]).toEqual([
      3,
      new Db(),
      ', )',
      true,
      80,
    ]);
  });

  test('subclasses inherit, and never change their parent', () => {
    @injectable({ lifetime: 'transient' })
    class Parent {
      @inject(value('parent')) name: string;
      constructor(public db: Db) {}
    }
    class Heir extends Parent {}
    @injectable({ lifetime: 'singleton' })
    class Child extends Parent {
      @inject(value('child')) declare name: string;
      @inject() clock: Clock;
    }
    class Listed extends Parent {
      static inject = [value('listed')];
    }
    class Grandchild extends Listed {}
    const c = new Container();
    const inherited = { name: 'parent', db: new Db() };
    expect([Child, Heir, Parent, Grandchild].map((type) => ({ ...c.get<any>(type) }))).toEqual([
      { ...inherited, name: 'child', clock: new Clock() },
      inherited,
      inherited,
      { ...inherited, db: 'listed' },
    ]);
    expect([Child, Heir].map((type) => c.get<any>(type) === c.get(type))).toEqual([true, false]);
  });

  test('a class may extend one that knows nothing of decorators', () => {
    class Bus extends EventEmitter {
      @inject() clock: Clock;
    }
    expect(get(Bus).clock).toBeInstanceOf(Clock);
  });

  test('thenCall without a list autowires a decorated method', () => {
    class Service {
      given;
      setUp(@inject() db: Db, clock: Clock) {
        this.given = [db, clock];
      }
    }
    const c = new Container();
    c.bind(Service).thenCall('setUp');
    expect(c.get(Service).given).toStrictEqual([new Db(), new Clock()]);
  });

  test('call injects the parameters of instance and static methods, mixed with the caller’s', () => {
    class Controller {
      show(@inject(arg()) id: number, db: Db) {
        return [id, db];
      }
      static create(@inject() clock: Clock) {
        return clock;
      }
    }
    class Heir extends Controller {}
    const c = new Container();
    expect([c.call([Heir, 'show'], undefined, 7), c.call([Heir, 'create'])]).toStrictEqual([
      [7, new Db()],
      new Clock(),
    ]);
  });
});

describe('a type that says nothing', () => {
  @injectable()
  class WithInterface {
    constructor(_db: Db, _mailer: Mailer) {}
  }
  class WithPrimitive {
    @inject() port: number;
  }
  class WithSetter {
    @inject() setNames(_names: string[]) {}
  }
  class WithUndefined {
    constructor(@inject(undefined) _db: Db) {}
  }
  class Undecorated extends WithInterface {
    constructor(clock: Clock) {
      super(clock, null);
    }
  }
  class Circular {
    constructor(public db) {}
  }
  Reflect.defineMetadata('design:paramtypes', [undefined], Circular);
  injectable()(Circular);

  test.each([
    [
      WithInterface,
      /parameter 2 of the constructor of WithInterface: its type was emitted as Object.*@inject\(Key\).*@injectable\(\{ deps/,
    ],
    [WithPrimitive, /WithPrimitive.port: its type was emitted as Number.*@inject\(Key\)/],
    [WithSetter, /parameter 1 of WithSetter.setNames\(\): its type was emitted as Array/],
    [WithUndefined, /parameter 1 of the constructor of WithUndefined must be.*circular import/],
    [Undecorated, /parameter 1 of the constructor of Undecorated: .*emitted no emitDecoratorMetadata/],
    [Circular, /parameter 1 of the constructor of Circular: .*undefined.*circular import/],
  ])('is an error that names class and position: %o', (type, message) => {
    const c = new Container();
    c.bind(Object).toValue({});
    expect(thrown(() => c.get<any>(type)).message).toMatch(message);
  });
});

describe('@on', () => {
  const [ping, title] = [action('ping'), filter<string>('title')];
  const built = vi.fn();
  class Listener {
    pings = 0;
    constructor() {
      built();
    }
    @on(title) mark(text: string) {
      return `${text}+parent`;
    }
    @on(ping, { once: true }) count() {
      this.pings++;
    }
  }
  class Child extends Listener {
    @on(title, { priority: 1 }) early(text: string) {
      return `${text}+child`;
    }
  }

  test('is wired lazily, belongs to the binding’s module, and follows a rebind', async () => {
    const plugins = [
      { name: 'binds', register: (c) => c.bind(Listener) },
      { name: 'rebinds', register: (c) => c.rebind(Listener).toClass(Child) },
    ];
    const app = await started({ plugins });
    await app.activate('binds');
    expect([built.mock.calls, app.graph().handlers.map(({ module }) => module)]).toEqual([[], ['binds', 'binds']]);
    app.emit(ping);
    app.emit(ping);
    expect([app.apply(title, ''), app.get(Listener).pings]).toEqual(['+parent', 1]);
    await app.activate('rebinds');
    expect(app.apply(title, '')).toBe('+child+parent');
    await app.deactivate('rebinds');
    expect(app.apply(title, '')).toBe('+parent');
    await app.deactivate('binds');
    expect(app.apply(title, '')).toBe('');
  });

  test('can be removed as a pair, and goes when the key is bound to something else', () => {
    const c = new Container();
    c.bind(Listener).toValue(null);
    c.bind('child').toClass(Child);
    c.off(title, ['child', 'early']);
    expect(c.apply(title, '')).toBe('+parent');
  });
});

test('what decorators declare is seen by check, graph and switching', async () => {
  const Name = token<string>('name');
  class Service {
    @inject(lazy(Clock)) clock: Clock;
    constructor(@inject(Name) public name: string) {}
  }
  const user = { name: 'user', register: (c) => c.bind(Service) };
  expect((await createApp({ modules: [user] }).check()).map(({ path }) => path)).toEqual([['Service', 'name']]);
  const base = { name: 'base', register: (c) => [c.bind(Name).toValue('old'), c.bind(Clock)] };
  const app = await started({
    modules: [user, base],
    plugins: [{ name: 'p', register: (c) => c.rebind(Name).toValue('new') }],
  });
  expect(app.graph().edges.map(({ to, kind }) => `${kind} ${to}`)).toEqual(['direct name', 'lazy Clock']);
  expect(app.get(Service).name).toBe('old');
  await app.activate('p');
  expect(app.get(Service).name).toBe('new');
  await expect(app.deactivate('base')).rejects.toThrow('"user"');
});

test.each([
  [() => (injectable as any)(Clock), 'needs its parentheses'],
  [() => (inject as any)(Clock.prototype, 'x'), 'needs its parentheses'],
  [() => injectable({ lifetime: 'request' as any }), '"singleton", "scoped" or "transient"'],
  [() => (injectable() as any)(class {}.prototype, 'x'), 'goes on a class'],
  [() => inject()(class {}, 'shared'), 'an instance property'],
  [() => inject()(class {}.prototype, 'x', { get() {} }), 'an instance property'],
  [() => on(action('x'))(class {}, 'run', { value() {} }), 'public instance method'],
  [() => inject()(undefined, { kind: 'field' } as any), 'no context.metadata'],
])('wrong use is refused: %s', (use, message) => {
  expect(use).toThrow(message);
});
