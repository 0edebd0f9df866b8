import { serve } from '@hono/node-server';
import { Hono } from 'hono';
import { Auth, Controller, isPost, listening, middleware, OTHERS, rename, Session, tag, Users } from './shared.js';

const hono = new Hono();
if (middleware) hono.use(tag);
for (const path of [...OTHERS, '/users/:id'])
  hono.get(path, (h) => h.json(new Controller(new Users(new Session())).show(h.req.param('id'))));
const auth = new Auth();
if (isPost)
  hono.post(
    '/users/:id',
    (h, next) => auth.check(h, next),
    (h) => rename(h, new Controller(new Users(new Session()))),
  );
serve({ fetch: hono.fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => listening(port));
