// Compiled, never run. Each @ts-expect-error fails the compilation if its line is accepted.

import {
  action,
  all,
  arg,
  asyncAction,
  asyncFilter,
  blueprint,
  Container,
  createApp,
  defineModule,
  filter,
  lazy,
  lazyAsync,
  optional,
  param,
  Resolver,
  token,
  value,
  type Key,
  type Lazy,
  type BindingOptions,
  type Token,
  type Store as AppStore,
} from 'bootwright';
import { route, type HttpContext } from 'bootwright/modules/http';
import { expectTypeOf } from 'vitest';

interface Mailer {
  host: string;
  send(to: string): number;
}
const Mailer = token<Mailer>('mailer');
const Port = token<number>('port');

class Smtp implements Mailer {
  constructor(
    public host: string,
    public port = 25,
  ) {}
  send(to: string): number {
    return to.length;
  }
  setPort(_port: number): void {}
  connect(): void {}
  static parse(url: string): URL {
    return new URL(url);
  }
}
class Greeter {
  constructor(readonly mailer: Mailer) {}
  greet(_name: string): void {}
  async greetLater(_name: string): Promise<void> {}
  shout(text: string): string {
    return text;
  }
}
class Options {
  constructor(readonly options: { mailer: Mailer; port?: number }) {}
}
class Patient {
  constructor(readonly mailer: Lazy<Mailer>) {}
}
const c = new Container();

// Bindings
c.bind(Mailer).toClass(Smtp, [param('host')]);
c.bind(Mailer)
  .toClass(Smtp, [value('h'), Port])
  .thenCall('setPort', [Port])
  .thenCall('connect')
  .onDispose((smtp) => smtp.connect());
c.bind(Options).toClass(Options, { mailer: Mailer });
c.bind(Patient).toClass(Patient, [lazy(Mailer)]);
c.bind(Port).toFactory((resolver) => resolver.get(Mailer).send(''));
c.bind(Port).toFactory((mailer, ports) => mailer.send('') + ports.length, [Mailer, all(Port)]);
c.bind(Port).toFactory(({ mailer }) => mailer.send(''), { mailer: Mailer });
c.bind(Port).toFactory((host: string) => host.length, [param('host')]);
c.bind(Port).toAsyncFactory(async (host: string) => host.length, [param('host')]);
c.bind(Mailer).toImport(async () => ({ default: Smtp }), [param('host')]);
c.bind(Mailer).toAlias(Smtp);
c.bind<number>('port').toValue(1);
export const bindAny = <T>(key: Key<T>, given: T) => c.bind(key).toValue(given);
// @ts-expect-error a value of another type
c.bind(Port).toValue('25');
// @ts-expect-error a class that does not fit the key
c.bind(Mailer).toClass(Greeter, [Mailer]);
// @ts-expect-error a dependency of another type
c.bind(Greeter).toClass(Greeter, [Port]);
// @ts-expect-error too few
c.bind(Greeter).toClass(Greeter, []);
// @ts-expect-error too many
c.bind(Greeter).toClass(Greeter, [Mailer, Port]);
// @ts-expect-error a bare string
c.bind(Mailer).toClass(Smtp, ['localhost']);
// @ts-expect-error optional may give undefined
c.bind(Greeter).toClass(Greeter, [optional(Mailer)]);
// @ts-expect-error a handle of an unknown class has methods only
c.bind(Greeter).toClass(Greeter, [lazy(Mailer)]);
// @ts-expect-error a record that lacks a member
c.bind(Options).toClass(Options, { port: Port });
// @ts-expect-error a misspelt member
c.bind(Options).toClass(Options, { mailer: Mailer, prot: Port });
// @ts-expect-error a factory that needs something else
c.bind(Port).toFactory((host: string) => host.length, [Mailer]);
// @ts-expect-error a factory with a parameter that nothing fills
c.bind(Port).toFactory((host: string) => host.length);
// @ts-expect-error an async factory where a synchronous one belongs
c.bind(Port).toFactory(async () => 1);
// @ts-expect-error an imported class with the wrong dependencies
c.bind(Mailer).toImport(async () => ({ default: Smtp }), [Port]);
// @ts-expect-error an alias of another type
c.bind(Mailer).toAlias(Port);
// @ts-expect-error a value has no lifetime
c.bind(Port).toValue(1).transient();
// @ts-expect-error no such method
c.bind(Smtp).thenCall('conect');
// @ts-expect-error a method with the wrong dependencies
c.bind(Smtp).thenCall('setPort', [Mailer]);
// @ts-expect-error a contribution of another type
c.contribute(Port).toValue('x');
// @ts-expect-error a decorator that returns another type
c.decorate(Port, () => 'x');
// @ts-expect-error a scope value of another type
c.createScope().provide(Port, 'x');

c.bind(token<string[]>('names'))
  .toFactory(() => [])
  .overridable()
  .onDispose((names) => names.push('last'));

// Keys
abstract class Store {
  protected constructor(readonly name: string) {}
  read(): void {}
}
class Files extends Store {
  constructor() {
    super('files');
  }
}
class Only {
  private constructor(readonly id: number) {}
  static it = new Only(1);
}
class Cache {
  constructor(url: string);
  constructor(port: number, store: Store);
  constructor(..._given: unknown[]) {}
  clear(): void {}
}
const Clock = token<Date>(Symbol.for('clock'));
c.bind(Store).toClass(Files);
c.bind(Only).toValue(Only.it);
c.bind(Cache)
  .toClass(Cache, [param<string>('url')])
  .thenCall('clear');
c.bind(Cache).toClass(Cache, [Port, Store]);
c.bind(Port).toFactory((only, now) => only.id + now.getTime(), [Only, Clock]);
c.decorateEach(Store, (store, resolver, key) => (resolver.has(key) ? store.read() : store));
c.on(action('read'), [Store, 'read']);
expectTypeOf([c.get(Store), c.lazy(Store), c.get(lazy(() => Store)), c.get('any', Store)]).toEqualTypeOf<Store[]>();
expectTypeOf(c.get(lazy(() => Mailer))).toEqualTypeOf<Lazy<Mailer>>();
expectTypeOf(c.get(lazyAsync(() => Smtp)).send('')).toEqualTypeOf<Promise<number>>();
expectTypeOf([c.get(Clock), Port.name] as const).toEqualTypeOf<readonly [Date, string]>();
// @ts-expect-error a class that does not fit a key with a protected constructor
c.bind(Store).toClass(Smtp, [param('host')]);
// @ts-expect-error such a key as a dependency of another type
c.bind(Greeter).toClass(Greeter, [Store]);
// @ts-expect-error a private constructor cannot be called
c.bind(Only).toClass(Only, [Port]);
// @ts-expect-error dependencies that fit no overload
c.bind(Cache).toClass(Cache, [Port]);
// @ts-expect-error a function is no key
c.bind(Greeter).toClass(Greeter, [() => Mailer]);

// static inject
class Right extends Greeter {
  static inject = [Mailer] as const;
}
class Loose extends Greeter {
  static inject = [Mailer];
}
class Wrong extends Greeter {
  static inject = [Port] as const;
}
c.bind(Right);
c.bind(Loose);
// @ts-expect-error static inject does not fit the constructor
c.bind(Wrong);
// @ts-expect-error nor through toClass
c.bind(Greeter).toClass(Wrong);

// Resolving
expectTypeOf(c.get(Mailer)).toEqualTypeOf<Mailer>();
expectTypeOf(c.get('any')).toBeUnknown();
expectTypeOf(c.get('any', Smtp)).toEqualTypeOf<Smtp>();
expectTypeOf(c.get(optional(Port))).toEqualTypeOf<number | undefined>();
expectTypeOf(c.get(all(Port))).toEqualTypeOf<number[]>();
expectTypeOf(c.get(Resolver)).toEqualTypeOf<Resolver>();
expectTypeOf(c.getAsync(Port)).toEqualTypeOf<Promise<number>>();
expectTypeOf(c.lazy(Smtp).host).toBeString();
expectTypeOf(c.get(lazyAsync(Mailer)).send('')).toEqualTypeOf<Promise<number>>();
// @ts-expect-error a property of a handle whose class is unknown
c.lazy(Mailer).host.trim();

// make, call and blueprints
c.bind(Smtp).toClass(Smtp, [arg(), Port]);
const options = blueprint(Options, { mailer: Mailer });
c.bind(Options).toBlueprint(options.with({ port: Port }).transient());
c.bind(Mailer).toBlueprint(blueprint(Smtp, [param('host')]).thenCall('setPort', [Port]));
c.bindAll({ options, smtp: Smtp, port: value(1), alias: Port, made: (resolver) => resolver.get(Port) });
c.bindAll([
  [Port, (resolver) => resolver.get(Mailer).send('')],
  [Mailer, Smtp],
  [Store, Files],
  ['untyped', value(1)],
]);
c.bindAll(new Map([[Port, value(1)]]));
c.bindAll(['a', 'b'].map((name) => [token<number>(name), value(1)] as const));
// @ts-expect-error a pair whose definition has another type
c.bindAll([[Port, Smtp]]);
expectTypeOf(c.make(options)).toEqualTypeOf<Options>();
expectTypeOf(c.call((mailer: Mailer) => mailer.host, [Mailer])).toBeString();
expectTypeOf(c.call([Mailer, 'send'], [arg()], 'x')).toBeNumber();
expectTypeOf(c.call([Smtp, 'parse'], [param('url')])).toEqualTypeOf<URL>();
// @ts-expect-error a blueprint of another type
c.bind(Mailer).toBlueprint(options);
// @ts-expect-error an override of another type
options.with({ port: Mailer });
// @ts-expect-error a call with the wrong dependencies
c.call((mailer: Mailer) => mailer.host, [Port]);
// @ts-expect-error no such method
c.call([Mailer, 'sned']);

// Hooks
const greeted = action<[name: string]>('greeted');
const welcomed = asyncAction<[name: string]>('welcomed');
const title = filter<string, [id: number]>('title');
c.on(greeted, (name) => name.length);
c.on(greeted, [Greeter, 'greet']);
c.on(welcomed, [Greeter, 'greetLater']);
c.on(title, [Greeter, 'shout']);
c.on(title, (text, id) => text + id.toFixed());
c.on(action<[PromiseLike<1> & { where(): 1 }]>('query'), (query) => query);
c.on(greeted, ['untyped', 'anything']);
expectTypeOf(c.emit(greeted, '')).toBeVoid();
expectTypeOf(c.emit(welcomed, '')).toEqualTypeOf<Promise<void>>();
expectTypeOf(c.apply(asyncFilter<number>('n'), 1)).toEqualTypeOf<Promise<number>>();
// @ts-expect-error no such method
c.on(greeted, [Greeter, 'gret']);
// @ts-expect-error a property is no method
c.on(greeted, [Greeter, 'mailer']);
// @ts-expect-error a method that takes something else
c.on(greeted, [Smtp, 'setPort']);
// @ts-expect-error an async method on a synchronous hook
c.on(greeted, [Greeter, 'greetLater']);
// @ts-expect-error an async function on a synchronous hook
c.on(greeted, async () => {});
// @ts-expect-error a filter that returns another type
c.on(title, () => 5);
// @ts-expect-error the wrong argument
c.emit(greeted, 5);
// @ts-expect-error a missing argument
c.apply(title, '');
// @ts-expect-error a filter is not emitted
c.emit(title, '', 1);

// Routes
class Pages {
  title = '';
  show(http: HttpContext) {
    return { id: http.req.param('id') };
  }
  count(_times: number): void {}
}
route(c, 'GET', '/:id', [Pages, 'show']);
route(c, 'GET', '/', (http) => http.text(''));
route(c, 'GET', '/', (http, mailer, port) => mailer.send(http.req.path) + port, [Mailer, Port]);
// @ts-expect-error no such method
route(c, 'GET', '/', [Pages, 'shwo']);
// @ts-expect-error a method that takes something else
route(c, 'GET', '/', [Pages, 'count']);
// @ts-expect-error a dependency of another type
route(c, 'GET', '/', (_http: HttpContext, port: number) => port, [Mailer]);
// @ts-expect-error a parameter that nothing fills
route(c, 'GET', '/', (_http: HttpContext, port: number) => port);

// Modules
// @ts-expect-error a misspelt hook
defineModule({ name: 'a', regster() {} });
// @ts-expect-error an async register
defineModule({ name: 'a', async register() {} });
// @ts-expect-error a misspelt option
createApp({ module: [] });
defineModule({ name: 'a', register: (context) => context.bind(Port).toValue(1) });
createApp({ modules: [{ name: 'a', boot: (context) => expectTypeOf(context.get(Port)).toBeNumber() }] });
// @ts-expect-error a misspelt hook in the list
createApp({ modules: [{ name: 'a', regster() {} }] });

// Generic helpers around the builder
export function pooled<S extends { close(): void }>(make: () => S): BindingOptions<S> {
  c.bind('later')
    .toAsyncFactory(async () => make())
    .onDispose((service) => service.close());
  return c
    .bind('pool')
    .toFactory(make)
    .perBoot()
    .onDispose((service) => service.close());
}
export function bound<T, S extends T>(key: Token<T>, make: () => S, close: (service: S) => void): void {
  c.bind(key).toFactory(make, []).onDispose(close);
}

// A store's lock may pass anything to its work, and a caller may still expect a signal
declare const ownAppStore: AppStore;
export const locks: Array<AppStore['lock']> = [
  (work) => work(),
  (work) => work(7),
  (work) => Promise.resolve().then(work),
];
void ownAppStore.lock(async (lost?: AbortSignal) => lost?.aborted);
