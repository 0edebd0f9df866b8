// The first-party modules, the blog and the starters keep the lifecycle contract, and never cause a repeat.

import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createApp, lifecycle } from 'bootwright';
import { admin } from 'bootwright/modules/admin';
import { config } from 'bootwright/modules/config';
import { forExpress } from 'bootwright/modules/express';
import { forFastify } from 'bootwright/modules/fastify';
import { health } from 'bootwright/modules/health';
import { http, HttpHandler } from 'bootwright/modules/http';
import { logger, Logger } from 'bootwright/modules/logger';
import { telemetry } from 'bootwright/modules/telemetry';
import { checkPlugin } from 'bootwright/testing';
import express from 'express';
import fastify from 'fastify';
import { expect, test } from 'vitest';
import { blog, plugins } from '../../examples/blog/blog.js';
import { ViewCounter } from '../../examples/blog/plugins/views.js';
import { cli } from '../support/cli.js';
import { background, folderWith, projectWith, ROOT } from '../support/processes.js';

const blogOptions = (data = folderWith()) => blog({ folder: folderWith({ 'a.md': '# A' }), data, logLevel: 'silent' });
const silent = () => logger({ pino: { level: 'silent' } });

test.each([1, 4])('the blog starts, switches and upgrades with no repeat, at concurrency %d', async (concurrency) => {
  const data = folderWith({ 'modules.json': { format: 1, modules: { views: { on: true, version: '1.0.0' } } } });
  const options = blogOptions(data);
  await using app = createApp({ ...options, modules: [health(), telemetry(), ...options.modules], concurrency });
  const repeats = [];
  app.on(lifecycle.repeated, (event) => void repeats.push(event));
  await app.start();
  await app.deactivate('views');
  for (const { name } of plugins) await app.activate(name);
  await app.stop();
  await app.start();
  expect([repeats, app.status().filter(({ state }) => state !== 'on')]).toEqual([[], []]);
});

test.each(plugins.map((it) => [it.name, it] as const))(
  'the blog’s plugin %s passes checkPlugin',
  async (name, plugin) => {
    const { modules, parameters } = blogOptions();
    const statuses = [];
    const use = async (started) => {
      if (name === 'views') started.get(ViewCounter).count({ slug: 'a.md' });
      const response = await started.get(HttpHandler).fetch(new Request('http://localhost/posts/a.md'));
      statuses.push(await response.text().then(() => response.status));
    };
    await checkPlugin(plugin, { modules, parameters, use });
    expect(new Set(statuses)).toEqual(new Set([200]));
  },
);

test.each([
  ['config', () => config({}), {}],
  ['logger', silent, { use: (started) => started.get(Logger).info('a line') }],
  ['http', () => http({ port: 0 }), {}],
  ['health', health, { modules: [http({ port: 0 })] }],
  ['admin', () => admin({ authorize: () => false }), { modules: [http({ port: 0 })] }],
  ['telemetry', telemetry, {}],
  ['express', () => forExpress(express()), {}],
  ['fastify', () => forFastify(fastify()), {}],
])('the module %s passes checkPlugin', (_, make, options) =>
  expect(checkPlugin(make(), options)).resolves.toBeUndefined(),
);

test.each(['init', 'init --typescript'])('the app of %s starts with no repeat', async (command) => {
  const cwd = projectWith({});
  for (const name of ['hono', '@hono', 'tsx', 'zod'])
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  await cli(cwd, command);
  const { printed, output } = background('node', [join(ROOT, 'dist/bin.js'), 'run'], {
    cwd,
    env: { APP_HTTP__PORT: '0' },
  });
  await printed(/Started in/);
  expect(output.stderr).not.toContain('Repeating');
});
