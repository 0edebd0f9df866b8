// An operator's day with the admin page, on two replicas that share PostgreSQL.

import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { underLoad } from '../support/load.js';
import { installPlugin } from '../support/plugins.js';
import { freePort } from '../support/ports.js';
import { startPostgres } from '../support/postgres.js';
import { background, eventually, projectWith, ROOT } from '../support/processes.js';
import { holds, notesOf, openAdmin, shows } from './admin-page.js';

const installed = (path) => JSON.stringify(join(ROOT, 'node_modules', path));

const configFor = (database) => `
  import { admin } from 'bootwright/modules/admin';
  import { http } from 'bootwright/modules/http';
  import { discoverPlugins } from 'bootwright/node';
  import { postgresStore } from 'bootwright/postgres';
  import pg from ${installed('pg/lib/index.js')};
  export default {
    modules: [http({ port: Number(process.env.PORT) }), admin({ authorize: (h) => h.req.query('token') === 'ours' })],
    plugins: () => discoverPlugins(),
    store: postgresStore(new pg.Pool(${JSON.stringify(database)})),
  };`;

const greeter = (ending) => `
  import { token } from 'bootwright';
  import { route } from 'bootwright/modules/http';
  import { z } from ${installed('zod/index.js')};
  const Settings = token('greeter.settings');
  class Greeter {
    constructor({ greeting }) {
      if (greeting === 'Boo') throw new Error('That would scare people');
      this.text = greeting + '${ending}';
    }
    greet(h) {
      return h.text(this.text);
    }
  }
  export default {
    name: 'greeter',
    requires: ['http'],
    register(c) {
      c.bind(Settings).toSettings('greeter', z.object({ greeting: z.string().min(2).meta({ title: 'Greeting' }) }));
      c.bind(Greeter).toClass(Greeter, [Settings]).eager();
      route(c, 'GET', '/greeting', [Greeter, 'greet']);
    },
  };`;

test('a plugin is configured, activated, changed under load and upgraded, and all of it outlasts a restart', async () => {
  const [postgres, browser] = await Promise.all([startPostgres(), launchChromium()]);
  onTestFinished(() => browser.close().then(postgres.stop));
  const cwd = projectWith({
    'package.json': { type: 'module', dependencies: { greeter: '*' } },
    'bootwright.config.js': configFor(postgres.settings),
  });
  installPlugin(cwd, 'greeter', '1.0.0', { 'index.js': greeter('.') });
  const ports = [await freePort(), await freePort()];
  async function startReplicas() {
    const replicas = ports.map((PORT) =>
      background('node', [join(ROOT, 'dist/bin.js'), 'run'], { cwd, env: { PORT } }),
    );
    await Promise.all(replicas.map(({ printed }) => printed('Started')));
    return replicas;
  }
  const urls = ports.map((port) => `http://127.0.0.1:${port}/greeting`);
  const answers = () => Promise.all(urls.map(async (url) => (await fetch(url)).text()));
  const bothAnswer = (text) => eventually(async () => expect(await answers()).toEqual([text, text]));
  const replicas = await startReplicas();
  const [first, second] = await Promise.all(
    ports.map((port) => openAdmin(browser, `http://127.0.0.1:${port}/admin?token=ours`)),
  );
  const { button, field, dialog, confirm, card } = first;
  const propose = (text) =>
    field('Greeting')
      .fill(text)
      .then(() => button('Save').click());

  await button('Activate greeter').click();
  await shows(dialog.getByRole('alert'), /greeter.greeting/);
  await button('Close').click();
  for (const page of [first, second]) await page.button('Settings of greeter').click();
  await holds(second.field('Greeting'), '');
  await propose('Hello').then(confirm);
  await holds(second.field('Greeting'), 'Hello');
  await button('Activate greeter').click().then(confirm);
  await bothAnswer('Hello.');
  await shows(card('greeter'), 'On in 2 of 2 processes');

  const seen = await underLoad(urls, async () => {
    await propose('Ahoy');
    await shows(dialog, /Rebuilt or disposed[^]*Greeter/);
    await confirm();
    await bothAnswer('Ahoy.');
    await propose('A');
    await shows(await notesOf(field('Greeting')), /Too small/);
    await propose('Boo');
    await button('Apply').click();
    await shows(dialog.getByRole('alert'), 'That would scare people');
    await button('Close').click();

    installPlugin(cwd, 'greeter', '2.0.0', { 'index.js': greeter('!') });
    await shows(card('greeter'), 'Version 2.0.0 is installed.');
    await button('Upgrade greeter').click().then(confirm);
    await bothAnswer('Ahoy!');
  });
  expect(seen).toEqual(['200 Ahoy!', '200 Ahoy.', '200 Hello.']);

  for (const { child } of replicas) child.kill('SIGTERM');
  expect(await Promise.all(replicas.map(({ ended }) => ended))).toMatchObject([{ code: 0 }, { code: 0 }]);
  await startReplicas();
  expect(await answers()).toEqual(['Ahoy!', 'Ahoy!']);
  await second.page.reload();
  await second.button('Settings of greeter').click();
  await holds(second.field('Greeting'), 'Ahoy');
  await shows(second.card('greeter'), /2\.0\.0\s+on[^]*On in 2 of 2 processes/);
}, 240_000);
