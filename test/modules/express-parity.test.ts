// Contributed handlers against the same handlers on Express alone.

import { once } from 'node:events';
import { ExpressRoutes, forExpress } from 'bootwright/modules/express';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { started } from '../support/apps.js';
import { raise } from '../support/outcomes.js';
import { folderWith } from '../support/processes.js';

function handlers(mounts) {
  const facts = ({ ip, secure, query, params, app, baseUrl }: any, response) =>
    response.json({ ip, secure, query, params, baseUrl, title: app.get('title'), path: app.path() });
  const inner = express()
    .on('mount', () => mounts.push('mounted'))
    .get('/app/:id', facts)
    .get('/helper', (_, response: any) => response.greet())
    .get('/view', (_, response) => response.render('page.txt'))
    .get('/failing', async () => raise(new Error('failed')));
  return [
    (request, _, next) => next(request.path === '/skipped' ? 'route' : undefined),
    inner,
    express().set('title', 'own').set('trust proxy', false).get('/distrustful', facts),
    express
      .Router()
      .get('/router/:id', facts)
      .get('/leaving', (_, __, next) => next('router')),
  ];
}

async function answersOf(isBare) {
  const [server, mounts] = [express(), []];
  server.set('trust proxy', 'loopback').set('json spaces', 1).set('title', 'outer').disable('x-powered-by');
  server.set('views', folderWith({ 'page.txt': '' })).engine('txt', (_, __, done) => done(null, 'rendered'));
  Object.assign(server.response, {
    greet(this: any) {
      this.send('Hello');
    },
  });
  if (isBare) server.use(handlers(mounts));
  else {
    const register = (c) => handlers(mounts).forEach((it) => c.contribute(ExpressRoutes).toValue(it));
    await started({ modules: [forExpress(server), { name: 'site', register }] });
  }
  server.use((request, response) => void response.status(404).send(request.app.get('title')));
  server.use((error, _, response, __) => void response.status(500).send(error.message.slice(0, 20)));
  const listener = server.listen(0, '127.0.0.1');
  onTestFinished(() => listener.close().closeAllConnections());
  await once(listener, 'listening');
  const answers = [];
  for (const path of [
    '/app/7?a=1',
    '/helper',
    '/view',
    '/failing',
    '/distrustful',
    '/router/7',
    '/leaving',
    '/skipped',
  ]) {
    const headers = { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'https' };
    const response = await fetch(`http://127.0.0.1:${(listener.address() as any).port}${path}`, { headers });
    answers.push([response.status, [...response.headers].filter(([name]) => name !== 'date'), await response.text()]);
  }
  return { answers, mounts };
}

test('contributed apps, routers and middleware answer as mounted ones do', async () => {
  const bare = await answersOf(true);
  expect(JSON.parse(bare.answers[0][2])).toMatchObject({ ip: '203.0.113.9', secure: true, title: 'outer' });
  expect(await answersOf(false)).toEqual(bare);
});
