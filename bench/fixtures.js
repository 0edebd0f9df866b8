// The services that every library wires. A spec is a list of { name, type, deps, lifetime }, dependencies first.

const TREE_SHAPE = {
  config: [],
  log: [],
  c: ['config'],
  d: ['log'],
  f: [],
  g: ['config', 'log'],
  i: ['log'],
  b: ['c', 'd'],
  e: ['f', 'g'],
  h: ['i'],
  a: ['b', 'e'],
  root: ['a', 'h', 'config'],
};

class Config {}
class Log {}
class C {
  constructor(config) {
    this.config = config;
  }
}
class D {
  constructor(log) {
    this.log = log;
  }
}
class F {}
class G {
  constructor(config, log) {
    this.config = config;
    this.log = log;
  }
}
class I {
  constructor(log) {
    this.log = log;
  }
}
class B {
  constructor(c, d) {
    this.c = c;
    this.d = d;
  }
}
class E {
  constructor(f, g) {
    this.f = f;
    this.g = g;
  }
}
class H {
  constructor(i) {
    this.i = i;
  }
}
class A {
  constructor(b, e) {
    this.b = b;
    this.e = e;
  }
}
class Root {
  constructor(a, h, config) {
    this.a = a;
    this.h = h;
    this.config = config;
  }
}

const TREE_TYPES = { config: Config, log: Log, c: C, d: D, f: F, g: G, i: I, b: B, e: E, h: H, a: A, root: Root };

/** Ten transients on two singletons. */
export const TREE = Object.entries(TREE_SHAPE).map(([name, deps]) => ({
  name,
  deps,
  type: TREE_TYPES[name],
  lifetime: name === 'config' || name === 'log' ? 'singleton' : 'transient',
}));

/** The tree as one written-out factory for each service, which is the faster form in some libraries. */
export const treeFactories = (get, k) => ({
  config: () => new Config(),
  log: () => new Log(),
  c: (r) => new C(get(r, k.config)),
  d: (r) => new D(get(r, k.log)),
  f: () => new F(),
  g: (r) => new G(get(r, k.config), get(r, k.log)),
  i: (r) => new I(get(r, k.log)),
  b: (r) => new B(get(r, k.c), get(r, k.d)),
  e: (r) => new E(get(r, k.f), get(r, k.g)),
  h: (r) => new H(get(r, k.i)),
  a: (r) => new A(get(r, k.b), get(r, k.e)),
  root: (r) => new Root(get(r, k.a), get(r, k.h), get(r, k.config)),
});

export const treeByHand =
  (config = new Config(), log = new Log()) =>
  () =>
    new Root(new A(new B(new C(config), new D(log)), new E(new F(), new G(config, log))), new H(new I(log)), config);

/** A new class that keeps its arguments in `first`, `second` and `third`. */
export function newType(arity) {
  if (arity === 0) return class {};
  if (arity === 1)
    return class {
      constructor(first) {
        this.first = first;
      }
    };
  if (arity === 2)
    return class {
      constructor(first, second) {
        this.first = first;
        this.second = second;
      }
    };
  return class {
    constructor(first, second, third) {
      this.first = first;
      this.second = second;
      this.third = third;
    }
  };
}

const service = (name, deps, lifetime) => ({ name, deps, lifetime, type: newType(deps.length) });
export const range = (length) => Array.from({ length }, (_, index) => index);

/** Singletons, each after the first depending on one before it. */
export const singletons = (count) =>
  range(count).map((n) => service(`s${n}`, n === 0 ? [] : [`s${(n - 1) >> 1}`], 'singleton'));

/** Like `singletons`, but each has code of its own, as in a real program: a class, and a factory to be given its keys. */
export function distinctSingletons(count) {
  return singletons(count).map((it, n) => {
    const [parameter, argument] = n === 0 ? ['', ''] : ['first', 'get(resolver, key)'];
    const source = `class Service${n} { constructor(${parameter}) { this.own${n} = ${n}; ${parameter && 'this.first = first;'} } }
      return { type: Service${n}, factoryFor: (get, [key]) => (resolver) => new Service${n}(${argument}) };`;
    // oxlint-disable-next-line typescript/no-implied-eval
    return { ...it, ...new Function(source)() };
  });
}

/** Five scoped services on a value named `request` and a singleton. */
export const REQUEST = [
  service('db', [], 'singleton'),
  service('user', ['request'], 'scoped'),
  service('tx', ['db'], 'scoped'),
  service('repo', ['tx'], 'scoped'),
  service('audit', ['user', 'tx'], 'scoped'),
  service('page', ['repo', 'audit', 'request'], 'scoped'),
];

/** A graph of 12 services with a shape of its own. The last is a transient. */
export function randomGraph(number) {
  let seed = number + 7;
  const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  return range(12).map((n) =>
    service(
      `g${number}s${n}`,
      range(n < 4 ? 0 : 1 + below(3)).map(() => `g${number}s${below(n)}`),
      n < 4 ? 'singleton' : 'transient',
    ),
  );
}

export class Counter {
  count = 0;
  add(step) {
    return (this.count += step);
  }
  plus(step) {
    return this.count + step;
  }
}
