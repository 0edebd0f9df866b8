// An app that uses every first-party module and library. Each check gives `true`, or fails.

import { createApp, param } from 'bootwright';
import 'bootwright/access';
import 'bootwright/decorators';
import { config } from 'bootwright/modules/config';
import 'bootwright/modules/express';
import 'bootwright/modules/fastify';
import 'bootwright/modules/globals';
import 'bootwright/modules/admin';
import 'bootwright/modules/health';
import { http, HttpServer, Route } from 'bootwright/modules/http';
import { Logger, logger } from 'bootwright/modules/logger';
import 'bootwright/modules/telemetry';
import { discoverPlugins, fileStore } from 'bootwright/node';
import 'bootwright/postgres';
import 'bootwright/testing';
import { Hono } from 'hono';

async function using(options, use) {
  const app = createApp(options);
  await app.start();
  try {
    return await use(app);
  } finally {
    await app.stop();
  }
}

const checks = {
  async http() {
    let Context;
    await new Hono().get('/', (h) => ((Context = h.constructor), h.text(''))).request('/');
    // The module must use the app's own copy of Hono.
    const route = { path: '/', handle: (h) => h.json(h instanceof Context) };
    const site = { name: 'site', register: (c) => void c.contribute(Route).toValue(route) };
    return using({ modules: [http({ port: 0 }), site] }, async (app) => (await fetch(app.get(HttpServer).url)).json());
  },
  async logger() {
    const lines = [];
    const modules = [logger({ destination: { write: (line) => lines.push(line) } })];
    await using({ modules }, (app) => app.get(Logger).info('hello'));
    return lines[0].includes('hello');
  },
  config() {
    const modules = [config({ files: ['a.json', 'b.yaml', 'c.toml', '.env'] })];
    return using({ modules }, (app) => ['a', 'b', 'c', 'd'].map((key) => app.get(param(key))).join() === '1,2,3,4');
  },
  async store() {
    const store = fileStore(`state/${process.pid}.json`);
    const [modules, plugins] = [[{ name: 'm', version: '1.0.0' }], [{ name: 'p', requires: { m: '^1.0.0' } }]];
    await using({ modules, plugins, store }, (app) => app.activate('p'));
    return using({ modules, plugins, store }, (app) => app.status()[1].state === 'on');
  },
  discovery() {
    const plugins = () => discoverPlugins({ dirs: ['plugins'] });
    return using({ plugins }, (app) => app.activate('sample').then(() => app.get('sample')));
  },
};

export async function tour() {
  const cells = [];
  for (const check of Object.values(checks)) {
    const outcome = await check().catch((error) => void process.stderr.write(`${error.message}\n`));
    cells.push(outcome === true ? 'yes' : 'no');
  }
  console.log(`| ${cells.join(' | ')} |`);
}
