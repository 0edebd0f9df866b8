import { Container, createApp, lazy, Resolver, token } from 'bootwright';
import { spyOn } from 'jest-mock';
import { describe, expect, test, vi } from 'vitest';
import { heapUsed } from '../support/outcomes.js';

class Mailer {
  #sent = 0;
  #client = Object.assign(() => {}, { get: () => 'got' });
  get client() {
    return this.#client;
  }
  send() {
    return ++this.#sent;
  }
}

describe.each([
  ['jest', spyOn],
  ['vitest', vi.spyOn],
])('a spy of %s', (_, spy: any) => {
  test.each([
    ['a class', (c) => c.bind('mailer').toClass(Mailer)],
    [
      'a factory’s object',
      (c) =>
        c.bind('mailer').toFactory(() => ({
          sent: 0,
          send() {
            return ++this.sent;
          },
        })),
    ],
  ])('calls through, fakes and is restored, on a handle of %s', (_name, bind) => {
    const c = new Container();
    bind(c);
    const [handle, real] = [c.lazy<any>('mailer'), c.get<any>('mailer')];
    const [{ send }, before] = [real, handle.send];
    for (const sent of [1, 4]) {
      const watcher = spy(handle, 'send');
      watcher.mockReturnValueOnce('fake');
      expect([handle.send(), handle.send(), real.send()]).toEqual(['fake', sent, sent + 1]);
      expect(handle.send).toHaveBeenCalledTimes(3);
      watcher.mockRestore();
      expect([real.send, handle.send, handle.send()]).toEqual([send, before, sent + 2]);
    }
  });
});

test('a getter gives its real value, whether the class is known or the service is built', () => {
  const c = new Container();
  c.bind('mailer').toFactory(() => c.get(Mailer));
  expect(c.lazy(Mailer).client).toBe(c.get(Mailer).client);
  c.get('mailer');
  expect(c.lazy<any>('mailer').client).toBe(c.get(Mailer).client);
});

test.each(['register', 'boot'])('a method read in %s does not depend on the order of modules', async (hook) => {
  abstract class Base {
    abstract send(): number;
  }
  for (const order of [
    ['mail', 'user'],
    ['user', 'mail'],
  ]) {
    const built = vi.fn();
    let methods;
    class Smtp extends Mailer {
      field = built();
      deliver = () => 'delivered';
    }
    const hooks = {
      mail: (c) => void c.bind(Base).toClass(Smtp),
      user: (c) => void (methods = [c.lazy(Base).send, ...(hook === 'register' ? [c.lazy(Base).deliver] : [])]),
    };
    const app = createApp({ modules: order.map((name) => ({ name, [hook]: hooks[name] })) });
    await app.start();
    expect(built).not.toHaveBeenCalled();
    expect(methods.map((method) => method())).toEqual(hook === 'register' ? [1, 'delivered'] : [1]);
    await app.stop();
  }
});

test('a singleton owns the transients behind the handles that it was built with, and no later ones', async () => {
  const [made, disposed] = [[], []];
  const Pdf = token<any>('pdf');
  const c = new Container();
  c.bind(Pdf)
    .toFactory(() => {
      const pdf = { render() {} };
      made.push(new WeakRef(pdf));
      return pdf;
    }, [])
    .transient()
    .onDispose((pdf) => disposed.push(pdf));
  c.bind('job')
    .toFactory((pdf) => ({ pdf }), [lazy(Pdf)])
    .transient();
  c.bind('runner').toFactory((...given) => given, [lazy(Pdf), Resolver]);
  const [own, resolver] = c.get<any>('runner');
  own.render();
  await (async () => {
    resolver.make('job').pdf.render();
    resolver.call((pdf) => pdf.render(), [lazy(Pdf)]);
    await resolver.lazyAsync(Pdf).render();
  })();
  await heapUsed();
  expect(made.map((ref) => ref.deref() !== undefined)).toEqual([true, false, false, false]);
  await c.dispose();
  expect(disposed).toEqual([made[0].deref()]);
});

test('a spy can be restored after its service has been built anew', async () => {
  const c = new Container();
  const watcher = spyOn(c.lazy(Mailer), 'send').mockReturnValue(0);
  await c.reset();
  watcher.mockRestore();
  expect(c.lazy(Mailer).send()).toBe(1);
});

test('the methods of an object literal behind an abstract class run on it, and follow the key', async () => {
  abstract class Counter {
    abstract hit(): number;
  }
  const c = new Container();
  c.bind(Counter).toFactory(() => ({
    hits: 0,
    hit() {
      return ++this.hits;
    },
  }));
  // oxlint-disable-next-line typescript/unbound-method
  const { hit } = c.lazy(Counter);
  expect([hit(), hit(), await c.reset(), hit()]).toEqual([1, 2, undefined, 1]);
});
