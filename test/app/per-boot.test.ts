// A `perBoot()` singleton lasts for one boot of its module.

import { all, Container, token } from 'bootwright';
import { expect, test } from 'vitest';
import { started } from '../support/apps.js';
import { gate, raise, rejection, settle, thrown } from '../support/outcomes.js';

const entry = { name: 'p', register: (c) => c.contribute('entries').toValue('Search') };

function menuOf(log = [], choose = (binding) => binding.perBoot()) {
  return {
    name: 'menu',
    register(c) {
      choose(c.bind('menu').toFactory(() => ({ items: [], isClosed: false }))).onDispose(({ items }) =>
        log.push(`disposed ${items.join()}`),
      );
      c.bind('sessions').toFactory(() => new Map());
    },
    boot: (c) => c.get('menu').items.push('Home', ...c.get(all('entries'))),
    shutdown: (c) => (c.get('menu').isClosed = true),
  };
}

test.each([
  ['lazy', (it) => it.perBoot()],
  ['eager', (it) => it.perBoot().eager()],
])('a reboot builds a %s one anew, disposes the old, and keeps the module’s other singletons', async (_, choose) => {
  const log = [];
  const app = await started({ modules: [menuOf(log, choose)], plugins: [entry] });
  const sessions = app.get('sessions');
  await app.activate('p');
  expect(app.get('menu')).toEqual({ items: ['Home', 'Search'], isClosed: false });
  await app.deactivate('p');
  await settle();
  expect([app.get('menu'), log]).toEqual([
    { items: ['Home'], isClosed: false },
    ['disposed Home', 'disposed Home,Search'],
  ]);
  expect(app.get('sessions')).toBe(sessions);
});

test.each([
  ['activation', (app) => app.activate('bad')],
  ['replacement', (app) => app.replace({ ...menuOf(), boot: () => raise('no') })],
])('the rollback of a failed %s builds it anew', async (_, change) => {
  const app = await started({ modules: [menuOf()], plugins: [{ ...entry, name: 'bad', ready: () => raise('no') }] });
  await rejection(change(app));
  expect(app.get('menu')).toEqual({ items: ['Home'], isClosed: false });
});

test('its consumers are built anew, the boots that read it reboot, and preview says so', async () => {
  let seen;
  const page = {
    name: 'page',
    register: (c) => c.bind('page').toFactory((menu) => ({ menu }), [token('menu')]),
    boot: (c) => (seen = [...c.get('page').menu.items]),
  };
  const app = await started({ modules: [menuOf(), page], plugins: [entry] });
  expect(await app.preview('activate', 'p')).toMatchObject({ rebooted: ['menu', 'page'], retired: ['menu', 'page'] });
  await app.activate('p');
  expect(seen).toEqual(['Home', 'Search']);
});

test('a request from before the reboot keeps the old one', async () => {
  const app = await started({ modules: [menuOf()], plugins: [entry] });
  await using request = app.createScope();
  await app.activate('p');
  expect(request.get<any>('menu').items).toEqual(['Home']);
});

test('it stays through a switch that does not reboot its module', async () => {
  const app = await started({ modules: [menuOf()], plugins: [{ name: 'other' }] });
  const menu = app.get('menu');
  await app.activate('other');
  expect(app.get('menu')).toBe(menu);
});

test.each([
  ['keeps', menuOf(), (it) => it],
  ['may add', menuOf([], (it) => it), (it) => it.perBoot()],
])('a rebind %s it', async (_, menu, choose) => {
  const overrides = (c) => void choose(c.rebind('menu').toFactory(() => ({ items: ['Fake'] })));
  const app = await started({ modules: [menu], plugins: [entry], overrides });
  await app.activate('p');
  expect(app.get<any>('menu').items).toEqual(['Fake', 'Home', 'Search']);
});

test('only a singleton that the container builds can be perBoot', () => {
  const c = new Container();
  expect(
    thrown(() =>
      c
        .bind(class A {})
        .perBoot()
        .scoped(),
    ).message,
  ).toBe('A cannot be both perBoot and scoped.');
  expect(thrown(() => (c.bind('a').toValue(1) as any).perBoot()).code).toBe('INVALID_ARGUMENT');
});

test('requests keep the filled one through a deactivation that changes its dependencies, until the commit', async () => {
  const pause = gate();
  const routes = {
    name: 'routes',
    register(c) {
      c.bind('routes')
        .toFactory((entries) => ({ entries, paths: [] }), [all('entries')])
        .perBoot();
      c.bind('server').toFactory((it) => it, [token('routes')]);
    },
    boot: (c) => c.get('routes').paths.push('/home'),
  };
  const app = await started({ modules: [routes], plugins: [{ ...entry, shutdown: () => pause.opened }] });
  await app.activate('p');
  const deactivating = app.deactivate('p');
  await settle();
  expect([app.get('server'), app.get(all('entries'))]).toEqual([{ entries: ['Search'], paths: ['/home'] }, []]);
  pause.open();
  await deactivating;
  expect(app.get('server')).toEqual({ entries: [], paths: ['/home'] });
});
