// Programs about code that runs after an `await` or in a callback. They run on Node, which can follow an `await`, and
// in Chromium, which cannot. Each gives plain data.

import { all, action, asyncFilter, createApp, filter, lazy, lifecycle, Resolver, token } from 'bootwright';

const title = filter('title');
const shout = { name: 'p', register: (c) => c.on(title, (text) => text.toUpperCase()) };

export const WAYS = {
  await: (work) => Promise.resolve().then(work),
  timer: (work) =>
    new Promise((resolve, reject) => setTimeout(() => void (async () => work())().then(resolve, reject))),
};

function pause() {
  let [enter, release] = [];
  const entered = new Promise((resolve) => (enter = resolve));
  const released = new Promise((resolve) => (release = resolve));
  return { entered, release, wait: () => (enter(), released) };
}

async function running(options, use) {
  const app = createApp(options(() => app));
  const repeats = [];
  app.on(lifecycle.repeated, (event) => void repeats.push(event));
  await app.start();
  try {
    return {
      ...(await use(app)),
      repeats: repeats.map(({ module, phase }) => `${module}.${phase}`),
      reason: repeats[0]?.reason,
    };
  } finally {
    await app.stop();
  }
}

/** A boot renders a page, and a plugin then adds a filter. `through` says what the filter is applied with. */
export function renderedPage(way, through) {
  let [page, registered] = [];
  const register = (c) => {
    c.bind('posts').toFactory((hooks) => ({ front: () => WAYS[way](() => hooks.apply(title, 'hello')) }), [Resolver]);
    c.bind('closure').toFactory(() => ({ front: () => WAYS[way](() => c.apply(title, 'hello')) }));
    c.bind('site').toFactory((posts) => ({ front: () => posts.front() }), [token('posts')]);
  };
  const options = (app) => {
    const renderers = {
      'its own c': (c) => WAYS[way](() => c.apply(title, 'hello')),
      'the c of register': () => WAYS[way](() => registered.apply(title, 'hello')),
      'the app': () => WAYS[way](() => app().apply(title, 'hello')),
      'a service': (c) => c.get('posts').front(),
      'a service that uses its module’s c': (c) => c.get('closure').front(),
      'a service’s dependency': (c) => c.get('site').front(),
    };
    const boot = async (c) => (page = await renderers[through](c));
    const cache = { name: 'cache', register: (c) => void (registered = c), boot };
    return { modules: [{ name: 'posts', register }, cache], plugins: [shout] };
  };
  return running(options, async (app) => {
    await app.activate('p');
    const on = page;
    await app.deactivate('p');
    return { pages: [on, page] };
  });
}

/** An async factory renders the page through another module's service. */
export function builtPage() {
  const posts = (hooks) => ({ front: () => WAYS.await(() => hooks.apply(title, 'hello')) });
  const modules = [
    { name: 'posts', register: (c) => c.bind('posts').toFactory(posts, [Resolver]) },
    {
      name: 'cache',
      register: (c) =>
        c
          .bind('page')
          .toAsyncFactory((it) => it.front(), [token('posts')])
          .eager(),
    },
  ];
  return running(
    () => ({ modules, plugins: [shout] }),
    async (app) => ({ pages: [app.get('page'), await app.activate('p').then(() => app.get('page'))] }),
  );
}

/** A timer applies a filter through the app while an unrelated async factory waits. A plugin then adds to that filter. */
export function unrelatedFactory() {
  const connecting = pause();
  const register = (c) => c.bind('sessions').toAsyncFactory(() => connecting.wait().then(() => new Map()));
  return running(
    () => ({ modules: [{ name: 'sessions', register }], plugins: [shout] }),
    async (app) => {
      const before = app.getAsync('sessions');
      await connecting.entered;
      await WAYS.timer(() => app.apply(title, ''));
      connecting.release();
      await before;
      await app.activate('p');
      return { isKept: (await before) === (await app.getAsync('sessions')) };
    },
  );
}

/** A request is priced while a plugin that changes the tax waits in a hook, and then fails. */
export function priceDuringFailingSwitch(hook, through, takes = 'catalog') {
  const [remote, quote] = [pause(), filter('quote')];
  const register = (c) => {
    c.bind('tax').toFactory(() => ({ add: (net) => net }));
    c.bind('catalog').toFactory(
      (tax, hooks) => ({
        handle: () => WAYS.await(() => tax.add(100)),
        filter: () => WAYS.await(() => hooks.apply(quote, 100)),
      }),
      [lazy('tax'), Resolver],
    );
    c.bind('other').toFactory((catalog) => catalog, [token('catalog')]);
  };
  const vat = {
    name: 'vat',
    register: (c) => [c.decorate('tax', () => ({ add: (net) => net + 20 })), c.on(quote, (net) => net + 20)],
    [hook]: (c) => (c.get(takes), remote.wait().then(() => Promise.reject(new Error('down')))),
  };
  return running(
    () => ({ modules: [{ name: 'shop', register }], plugins: [vat] }),
    async (app) => {
      const activation = app.activate('vat').catch(({ code }) => code);
      await remote.entered;
      const scope = app.createScope();
      const price = await (takes === 'catalog' ? scope : app).get('catalog')[through]();
      await scope.dispose();
      remote.release();
      return { price, activation: await activation };
    },
  );
}

/** A request's handler uses its module's context while that module's reboot waits, before a plugin's `activate`. */
export function requestDuringReboot() {
  const [slow, quote] = [pause(), asyncFilter('quote')];
  let boots = 0;
  const shop = {
    name: 'shop',
    register(c) {
      c.bind('tax').toFactory(() => 0);
      c.on(quote, (net) => WAYS.await(() => net + c.get('tax')));
    },
    boot: (c) => (c.get(all('entries')), ++boots === 2 && slow.wait()),
  };
  const register = (c) => [c.contribute('entries').toValue(1), c.rebind('tax').toFactory(() => 20)];
  return running(
    () => ({ modules: [shop], plugins: [{ name: 'vat', register, activate() {} }] }),
    async (app) => {
      const activation = app.activate('vat');
      await slow.entered;
      const price = await app.apply(quote, 100);
      slow.release();
      await activation;
      return { price };
    },
  );
}

/** A plugin's `activate` has the host's runner collect its migrations and announce them. */
export function migrations(way) {
  const [ran, heard, migrated] = [[], [], action('migrated')];
  const runner = (resolver) => ({
    run: () => WAYS[way](() => [ran.push(...resolver.get(all('migrations'))), resolver.emit(migrated)]),
  });
  const tags = {
    name: 'tags',
    register: (c) => [c.contribute('migrations').toFactory(() => 'CREATE'), c.on(migrated, () => void heard.push(1))],
    activate: (c) => c.get('runner').run(),
  };
  return running(
    () => ({ modules: [{ name: 'db', register: (c) => c.bind('runner').toFactory(runner) }], plugins: [tags] }),
    (app) => app.activate('tags').then(() => ({ ran, isHeard: heard.length > 0 })),
  );
}
