import { Container, value } from 'bootwright';
import { callPath, current, facade, getPath, setCurrent } from 'bootwright/access';
import { expect, test, vi } from 'vitest';
import { thrown } from '../support/outcomes.js';

test('a facade reads, sets, tests and forgets by property', async () => {
  const c = new Container();
  const entries = facade<any>(c);
  const callback = () => 1;
  entries.callback = 0;
  entries.callback = callback;
  expect([entries.callback, c.get('callback'), 'callback' in entries, (await entries) === entries]).toEqual([
    callback,
    callback,
    true,
    true,
  ]);
  delete entries.callback;
  expect(['callback' in entries, thrown(() => entries.callback).code]).toEqual([false, 'NOT_BOUND']);
});

test('dotted names are groups, and listing them builds nothing', () => {
  const factory = vi.fn(() => 'built');
  const c = new Container();
  c.bindAll({ 'mail.smtp.host': value('h'), 'mail.mailer': factory });
  const { mail } = facade<any>(c);
  mail.smtp.port = 25;
  expect([Object.keys(mail), 'smtp' in mail, Object.hasOwn(mail, 'none'), factory.mock.calls]).toEqual([
    ['smtp', 'mailer'],
    true,
    false,
    [],
  ]);
  expect([{ ...mail.smtp }, c.get('mail.smtp.port'), Object.getOwnPropertyDescriptor(mail, 'mailer').get()]).toEqual([
    { host: 'h', port: 25 },
    25,
    'built',
  ]);
});

test('a facade changes nothing that its source would not', () => {
  const c = new Container();
  const [entries, readOnly] = [facade<any>(c), facade<any>(c.createScope())];
  const writes = [
    () => (readOnly.a = 1),
    () => delete readOnly.a,
    () => (entries.__proto__ = {}),
    () => facade({} as any),
  ];
  expect(writes.map((write) => thrown(write).code)).toEqual(Array(4).fill('INVALID_ARGUMENT'));
  expect([entries.constructor, Reflect.defineProperty(entries, 'a', {})]).toEqual([undefined, false]);
  c.seal();
  expect(thrown(() => (entries.a = 1)).code).toBe('SEALED');
});

function nested() {
  class Mailer {
    #from = 'me';
    options = { retries: 0, none: null };
    send(to) {
      return `${this.#from} to ${to}`;
    }
  }
  const inner = new Container();
  inner.bindAll({ 'mail.mailer': Mailer, mail: value('shorter') });
  const c = new Container();
  c.bindAll({ app: value({ inner, map: new Map([['key', 1]]) }), double: value((n) => n * 2) });
  return c;
}

test('a path goes through keys, objects and nested containers, with a default', () => {
  const c = nested();
  const paths = [
    'app.inner.mail.mailer.options.retries',
    'app.map.key',
    'app.map.size',
    'app.inner.mail.mailer.options.none.x',
    'absent',
    'get',
  ];
  expect(paths.map((path) => getPath(c, path, 'default'))).toEqual([0, 1, 1, 'default', 'default', 'default']);
  expect([thrown(() => getPath(c, 'app.absent')).code, thrown(() => getPath(undefined, 'a')).code]).toEqual([
    'NOT_BOUND',
    'INVALID_ARGUMENT',
  ]);
});

test('callPath calls a stored callback, or a method on its object', () => {
  const c = nested();
  expect([callPath(c, 'double', 2), callPath(c, 'app.inner.mail.mailer.send', 'you')]).toEqual([4, 'me to you']);
  expect(thrown(() => callPath(c, 'app')).code).toBe('NO_SUCH_METHOD');
});

test.each([
  'app.__proto__',
  'app.constructor',
  'double.constructor.prototype',
  'double.prototype',
  'app.__lookupGetter__',
  'double.call',
])('the path %s leads nowhere', (path) => {
  expect([getPath(nested(), path, 'default'), thrown(() => callPath(nested(), path)).code]).toEqual([
    'default',
    'NOT_BOUND',
  ]);
});

test('current is one resolver that old code can reach and a test can replace', () => {
  const [real, fake] = [new Container(), new Container()];
  const clear = setCurrent(real);
  const restore = setCurrent(fake);
  expect(current()).toBe(fake);
  restore();
  expect(current()).toBe(real);
  clear();
  expect([thrown(current).code, thrown(() => setCurrent(null)).code]).toEqual(['WRONG_STATE', 'INVALID_ARGUMENT']);
});
