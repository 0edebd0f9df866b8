import { action, Container, createApp, lazy, lazyAsync, optional, Resolver, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { resource, thrown } from '../support/outcomes.js';

const [Log, Alias] = [token<any>('log'), token<any>('alias')];
const log = (name) => ({ name, who: () => name });
const pass = (given) => given;

function scopeOf(source, own) {
  const scope = source.createScope();
  scope.provide(Log, own);
  return scope;
}

describe.each([
  ['value', (it) => it.toValue(log('shared'))],
  ['singleton', (it) => it.toFactory(() => log('shared'), [])],
  ['transient', (it) => it.toFactory(() => log('shared'), []).transient()],
  ['async singleton', (it) => it.toAsyncFactory(async () => log('shared'))],
])('an overridable %s', (_, bind) => {
  function container() {
    const c = new Container();
    bind(c.bind(Log)).overridable();
    c.bind(Alias).toAlias(Log);
    c.bind('transient').toFactory(pass, [Log]).transient();
    c.bind('scoped').toFactory(pass, [Alias]).scoped();
    c.bind('resolving')
      .toFactory((resolver) => resolver.get(Log))
      .scoped();
    c.bind('singleton').toFactory(pass, [token('transient')]);
    c.bind('holder').toFactory((...given) => given, [lazyAsync(Log), Resolver]);
    return c;
  }
  const whoIn = (scope) =>
    [Log, Alias, optional(Log), lazy(Log), lazy(Alias), 'transient', 'scoped', 'resolving'].map((it) =>
      scope.get(it).who(),
    );

  test.each([false, true])('is replaced in one scope and those opened from it (built before: %s)', async (isBuilt) => {
    const c = container();
    if (isBuilt) await c.getAsync(Alias);
    const scope = scopeOf(c, log('own'));
    const inner = scope.createScope();
    expect(new Set([...whoIn(scope), await scope.lazyAsync(Log).who(), (await scope.getAsync(Log)).name])).toEqual(
      new Set(['own']),
    );
    await scope.dispose();
    await c.getAsync(Log);
    expect(new Set([c.get(Log).name, ...whoIn(c.createScope())])).toEqual(new Set(['shared']));
    expect(new Set(whoIn(inner))).toEqual(new Set(['own']));
  });

  test('stays the shared one for singletons that the scope builds', async () => {
    const scope = scopeOf(container(), log('own'));
    const [handle, resolver] = await scope.getAsync('holder');
    expect([(await scope.getAsync('singleton')).name, await handle.who(), resolver.get(Log).name]).toEqual([
      'shared',
      'shared',
      'shared',
    ]);
  });
});

test('a scope may derive its own from the one it had, and its handles and handlers follow', () => {
  const c = new Container();
  const heard = [];
  const named = (name) => ({ name, note: () => void heard.push(name) });
  c.bind(Log)
    .toFactory(() => named('app'))
    .overridable();
  c.on(action('saved'), [Log, 'note']);
  const outer = scopeOf(c, named(`${c.get(Log).name}/request`));
  const inner = outer.createScope();
  const handle = inner.lazy(Log);
  handle.note();
  inner.provide(Log, named(`${inner.get(Log).name}/job`));
  handle.note();
  for (const source of [inner, outer, c]) source.emit(action('saved'));
  expect(heard).toEqual(['app/request', 'app/request/job', 'app/request/job', 'app/request', 'app']);
  expect(thrown(() => inner.provide(Log, named('again'))).code).toBe('ALREADY_BUILT');
});

test('what is provided is decorated once in a scope, and only the wrapper is disposed', async () => {
  const disposed = [];
  const c = new Container();
  c.bind(Log)
    .toFactory(() => resource(disposed, 'shared'))
    .overridable();
  const wrap = vi.fn((inner) => resource(disposed, `wrapped ${inner.name}`));
  c.decorate(Log, wrap);
  const scope = scopeOf(c, resource(disposed, 'own'));
  expect([scope.get(Log).name, scope.get(Log).name, wrap.mock.calls.length]).toEqual(['wrapped own', 'wrapped own', 1]);
  await scope.dispose();
  await c.dispose();
  expect(disposed).toEqual(['wrapped own']);
});

test('a key stays overridable while a plugin rebinds it', async () => {
  const app = createApp({
    modules: [{ name: 'core', register: (c) => void c.bind(Log).toValue(log('core')).overridable() }],
    plugins: [{ name: 'fancy', register: (c) => void c.rebind(Log).toValue(log('fancy')) }],
  });
  await app.start();
  await app.activate('fancy');
  const scope = scopeOf(app, log('own'));
  expect([scope.get(Log).name, app.get(Log).name]).toEqual(['own', 'fancy']);
  await scope.dispose();
  await app.stop();
});

test('other keys, aliases and contributions are refused', () => {
  const c = new Container();
  c.bind('fixed').toValue(1);
  c.bind(Log).toValue(1).overridable();
  c.bind(Alias).toAlias(Log);
  const uses = [
    () => c.createScope().provide('fixed', 2),
    () => c.createScope().provide(Alias, 2),
    () => c.contribute('list').toValue(1).overridable(),
  ];
  for (const use of uses)
    expect(thrown(use)).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining('overridable') });
});

test('a scope keeps the values of all the scopes around it after they have ended', async () => {
  const c = new Container();
  c.bind(Log).toScopeValue();
  const outer = scopeOf(c, 'given');
  const middle = outer.createScope();
  const inner = middle.createScope();
  await Promise.all([outer.dispose(), middle.dispose()]);
  expect([inner.get(Log), thrown(() => outer.get(Log)).code]).toEqual(['given', 'DISPOSED']);
});
