import { createApp } from '../../dist/index.js';
import { http, HttpServer, Middleware, routes } from '../../dist/modules/http.js';
import { Auth, Controller, isPost, listening, middleware, OTHERS, rename, Session, tag, Users } from './shared.js';

const overrideGlobals = process.argv[3] === 'overrideGlobals';
const show = (h, controller) => controller.show(h.req.param('id'));

function register(c) {
  c.bind(Session).scoped();
  c.bind(Users).toClass(Users, [Session]).scoped();
  c.bind(Controller).toClass(Controller, [Users]).scoped();
  if (middleware) c.contribute(Middleware).toValue(tag);
  const site = routes(c);
  for (const path of [...OTHERS, '/users/:id']) site.get(path, show, [Controller]);
  c.bind(Auth);
  if (isPost) site.with([Auth, 'check']).post('/users/:id', rename, [Controller]);
}

const app = createApp({ modules: [http({ port: 0, overrideGlobals }), { name: 'site', register }] });
await app.start();
listening(new URL(app.get(HttpServer).url).port);
