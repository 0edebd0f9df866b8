// A plugin may carry its own copy of the package, which is older or newer than the app's.

import * as main from 'bootwright';
import * as web from 'bootwright/modules/http';
import { expect, onTestFinished, test } from 'vitest';
import { released } from './builds.js';

const current = { ...main, ...web };
const copyOf = async (name) => (name === 'current' ? current : released(name, ['modules/http.js']));

class Posts {
  show(h) {
    return h.req.param();
  }
  check(h, next) {
    if (h.req.query('fail')) throw new Error('failed');
    return h.req.query('token') ? next() : h.text('who?', 401);
  }
}

async function answers(host, register, paths) {
  const site = { name: 'site', register: (c) => (c.bind(Posts).scoped().private(), register(c)) };
  const app = host.createApp({ modules: [host.http({ port: 0 }), site] });
  onTestFinished(() => app.stop());
  await app.start();
  const ask = (path) =>
    fetch(app.get(host.HttpServer).url + path).then(async (it) => `${it.status} ${await it.text()}`);
  return Promise.all(paths.map(ask));
}

test.each([
  ['second', 'current'],
  ['current', 'second'],
  ['current', 'first'],
])('routes that the %s copy declares are served by the %s', async (plugin, host) => {
  const { route, param } = await copyOf(plugin);
  const register = (c) => {
    route(c, 'GET', '/posts/:id', [Posts, 'show']);
    route(c, 'GET', '/', (_, title) => title, [param('title', 'Blog')]);
  };
  expect(await answers(await copyOf(host), register, ['/posts/7', '/'])).toEqual(['200 {"id":"7"}', '200 "Blog"']);
});

test.each(['first', 'second'])('a group keeps its guard on the %s release', async (host) => {
  const register = (c) => {
    c.bind('guard').toAlias(Posts).private();
    web.routes(c, { use: [['guard', 'check']] }).get('/:id', [Posts, 'show']);
  };
  expect(await answers(await copyOf(host), register, ['/7', '/7?token=1', '/7?fail=1'])).toEqual([
    '401 who?',
    '200 {"id":"7"}',
    '500 Internal Server Error',
  ]);
});
