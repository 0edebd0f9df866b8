import { all, Container, token } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { thrown } from '../support/outcomes.js';

class Base {
  marks = [];
}
class Derived extends Base {}

test('decorators stack by priority and then registration, and force no creation', () => {
  const factory = vi.fn(() => '');
  const c = new Container();
  c.bind('text').toFactory(factory);
  c.bind('suffix').toValue('c');
  c.decorate<string>('text', (text) => `${text}b`);
  c.decorate<string>('text', (text, resolver) => text + resolver.get<string>('suffix'));
  c.decorate<string>('text', (text) => `${text}a`, { priority: 1 });
  expect(factory).not.toHaveBeenCalled();
  expect(c.get('text')).toBe('abc');
});

test('returning undefined keeps a built service, and is refused for a given value', () => {
  const c = new Container();
  c.bind(Base);
  c.bind('given').toValue({});
  c.bind('also').toValue({});
  c.bind('alias').toAlias('also');
  for (const key of [Base, 'given', 'alias']) c.decorate<any>(key, (service) => void (service.touched = true));
  expect(c.get(Base)).toHaveProperty('touched');
  expect(thrown(() => c.get('given'))).toMatchObject({ code: 'INVALID_ARGUMENT', path: ['given'] });
  expect(() => c.get('alias')).toThrow('Return a replacement');
});

test('an async decorator is refused', () => {
  const c = new Container();
  c.bind(Base);
  c.decorate<any>(Base, async () => Promise.reject(new Error('unheard')));
  expect(thrown(() => c.get(Base)).code).toBe('ASYNC_SERVICE');
});

test('an optional decorator needs no binding', () => {
  const c = new Container();
  c.decorate('absent', () => 1, { optional: true });
  expect([c.check(), c.has('absent')]).toEqual([[], false]);
});

test('a decorated alias is decorated once and leaves its target alone', () => {
  const c = new Container();
  c.bind(Base);
  c.bind('alias').toAlias(Base);
  c.decorate('alias', (inner) => ({ inner }));
  expect(c.get('alias')).toBe(c.get('alias'));
  expect(c.get<any>('alias').inner).toBe(c.get(Base));
});

test('decorateEach reaches every built match once, by class or by guard, and no given value', () => {
  const c = new Container();
  c.bind('same').toFactory((derived) => derived, [Derived]);
  c.bind('alias').toAlias(Derived);
  c.bind('given').toValue(new Base());
  c.bind('other').toFactory(() => ({ marks: [] }));
  c.contribute('list').toClass(Base).transient();
  c.decorateEach(Base, (service) => void service.marks.push('class'));
  c.decorateEach(
    (service: any): service is Base => 'marks' in service,
    (service) => void service.marks.push('guard'),
    { priority: 1 },
  );
  const marks = ['same', 'alias', 'given', 'other'].map((key) => c.get<Base>(key).marks);
  expect(marks).toEqual([['guard', 'class'], ['guard', 'class'], [], ['guard']]);
  expect(c.get(all<Base>('list'))[0].marks).toEqual(['guard', 'class']);
});

test.each([
  ['rebind', (c, key) => c.rebind(key)],
  ['decorate', (c, key) => c.decorate(key, () => 1)],
  ['unbind', (c, key) => c.unbind(key)],
])('%s is refused while an instance exists or is held, and works after a reset', async (_, change) => {
  const c = new Container();
  c.bind('built').toClass(Base);
  c.bind('given').toValue(1);
  c.bind('fresh').toClass(Base).transient();
  c.bind('holder').toFactory((...held) => held, [token('given'), token('fresh')]);
  c.bind('scoped').toClass(Base).scoped();
  const scope = c.createScope();
  const before = [c.get('built'), c.get('holder'), scope.get('scoped')];
  for (const key of ['built', 'given', 'fresh', 'scoped'])
    expect(thrown(() => change(c, key)).code).toBe('ALREADY_BUILT');
  [c.get('built'), c.get('holder'), scope.get('scoped')].forEach((now, index) => expect(now).toBe(before[index]));
  await c.reset('built');
  expect(() => change(c, 'built')).not.toThrow();
});

test('a value or transient that nothing holds can be changed after use', () => {
  const c = new Container();
  c.bind('given').toValue(1);
  c.bind('fresh')
    .toFactory((given) => [given], [token('given')])
    .transient();
  expect(c.get('fresh')).toEqual([1]);
  c.rebind('given').toValue(2);
  expect(c.get('fresh')).toEqual([2]);
});

test('decorateEach is refused while a match exists', () => {
  const c = new Container();
  c.get(Derived);
  expect(thrown(() => c.decorateEach(Base, () => {})).code).toBe('ALREADY_BUILT');
  expect(() => c.decorateEach(Map, () => {})).not.toThrow();
});
