import { runInNewContext } from 'node:vm';
import { action, all, BootwrightError, Container, createApp, param, token } from 'bootwright';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { raise, rejection, thrown } from '../support/outcomes.js';

const circular: any = { status: 503, size: 1n };
circular.self = circular;
const ownCause = new Error('loops');
ownCause.cause = ownCause;

describe.each([
  [
    'an AggregateError with no message',
    new AggregateError([new Error('v4 refused'), new Error('v6 refused')]),
    'v4 refused; v6 refused',
  ],
  [
    'nested causes',
    new TypeError('fetch failed', { cause: new Error('', { cause: 'ECONNRESET' }) }),
    'fetch failed: ECONNRESET',
  ],
  ['a cause that the message quotes', new Error('no file: a.txt', { cause: new Error('a.txt') }), 'no file: a.txt'],
  ['an error that is its own cause', ownCause, 'loops'],
  ['an error with only a code', Object.assign(new Error(), { code: 'EPIPE' }), 'Error EPIPE'],
  ['an error of another realm', runInNewContext('new Error("outer", { cause: new Error("inner") })'), 'outer: inner'],
  ['an object with a message', { message: 'quota', status: 429 }, 'quota'],
  ['an object with data', circular, '{"status":503,"size":"1"}'],
  ['an object with no prototype', Object.assign(Object.create(null), { code: 7 }), '{"code":7}'],
  ['an object with a text', new URL('file:///missing'), 'file:///missing'],
])('%s', (_, cause, text) => {
  test('is spelt out by builds, handlers, disposers and lifecycle hooks', async () => {
    const fail = () => raise(cause);
    const c = new Container();
    c.bind('broken').toFactory(fail);
    c.bind('open')
      .toFactory(() => ({}))
      .onDispose(fail);
    c.on(action('saved'), fail);
    c.get('open');
    const errors = [
      thrown(() => c.get('broken')),
      thrown(() => c.emit(action('saved'))),
      await rejection(c.dispose()),
      await rejection(createApp({ modules: [{ name: 'db', boot: fail }] }).start()),
    ];
    for (const error of errors) {
      expect(error.message.slice(-text.length - 2)).toBe(`: ${text}`);
      expect(error.cause).toBe(cause);
    }
  });
});

test('our error from another realm is recognised, and its data alone is not', () => {
  const foreign = runInNewContext('Object.assign(new Error(), { name: "BootwrightError" })');
  expect([foreign, { ...foreign }].map((it) => it instanceof BootwrightError)).toEqual([true, false]);
});

describe('a route names each key once, down to the binding at fault', () => {
  const [Alias, Inner, Member] = [token('alias'), token('inner'), token('member')];
  const pass = (given) => given;

  test.each(['get', 'getAsync'])('through parents and contributions, with %s', async (get) => {
    const top = new Container();
    top.bind(Inner).toFactory(pass, [token('missing')]);
    const c = new Container({ parent: new Container({ parent: top }) });
    c.contribute(Member).toFactory(pass, [Inner]);
    c.bind('outer').toFactory(pass, [all(Member)]);
    expect(await rejection((async () => c[get]('outer'))())).toMatchObject({
      code: 'NOT_BOUND',
      path: ['outer', 'member', 'inner', 'missing'],
    });
  });

  test('through aliases', () => {
    const c = new Container();
    c.bind(Inner).toScopeValue();
    c.bind(Alias).toAlias(Inner);
    c.bind('singleton').toFactory(pass, [Alias]);
    const errors = [
      thrown(() => c.get(Alias)),
      thrown(() => c.make(Alias)),
      thrown(() => c.get('singleton')),
      ...c.check(),
    ];
    expect(errors.map(({ code, path }) => [code, ...path])).toEqual([
      ['NO_SCOPE', 'alias', 'inner'],
      ['INVALID_ARGUMENT', 'alias', 'inner'],
      ['CAPTIVE_SCOPE', 'singleton', 'alias', 'inner'],
      ['CAPTIVE_SCOPE', 'singleton', 'alias', 'inner'],
    ]);
  });
});

describe('what a key may have meant', () => {
  test.each([
    ['class', () => class Db {}],
    ['symbol', () => Symbol('db')],
  ])('another %s of the same name, while that is bound', (kind, evaluate) => {
    const [c, bound] = [new Container({ autowire: false }), evaluate()];
    c.bind(bound).toValue({});
    expect(thrown(() => c.get(evaluate())).message).toContain(`Another ${kind} of the same name is bound`);
    c.unbind(bound);
    expect(thrown(() => c.get(evaluate())).message).toContain('Bind it first');
  });

  /** The textbook recursion, in which swapping two neighbours is one edit. */
  function edits(a, b, known = new Map()) {
    if (!a || !b) return a.length + b.length;
    const rest = (i, j) => edits(a.slice(i), b.slice(j), known);
    const swap = () => (a[1] && a[0] === b[1] && a[1] === b[0] ? 1 + rest(2, 2) : Infinity);
    if (!known.has(`${a} ${b}`))
      known.set(`${a} ${b}`, Math.min(1 + rest(1, 0), 1 + rest(0, 1), Number(a[0] !== b[0]) + rest(1, 1), swap()));
    return known.get(`${a} ${b}`);
  }

  test('the name or parameter that is the fewest edits away, if any is close', () => {
    const word = fc.string({ unit: fc.constantFrom('a', 'b', 'c'), minLength: 1, maxLength: 12, size: 'max' });
    const property = fc.property(
      fc.uniqueArray(word, { minLength: 2, maxLength: 30, size: 'max' }),
      ([asked, ...names]) => {
        const c = new Container({ parameters: Object.fromEntries(names.map((name) => [name, 1])) });
        for (const name of names) c.bind(name).toValue(1);
        const least = Math.min(...names.map((name) => edits(asked, name)));
        for (const dependency of [asked, param(asked)]) {
          const meant = /Did you mean "(.*)"/.exec(thrown(() => c.get(dependency)).message)?.[1];
          expect(meant && edits(asked, meant)).toBe(least <= Math.ceil(asked.length / 4) ? least : undefined);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
