import { createApp } from '../../dist/index.js';
import { http, HttpServer, Middleware, route, Route } from '../../dist/modules/http.js';
import { Controller, listening, middleware, OTHERS, Session, tag, Users } from './shared.js';

const isDeclared = process.argv[3] === 'declared';
const show = (h, controller) => controller.show(h.req.param('id'));

function register(c) {
  c.bind(Session).scoped();
  c.bind(Users).toClass(Users, [Session]).scoped();
  c.bind(Controller).toClass(Controller, [Users]).scoped();
  if (middleware) c.contribute(Middleware).toValue(tag);
  for (const path of [...OTHERS, '/users/:id']) {
    if (isDeclared) route(c, 'GET', path, show, [Controller]);
    else c.contribute(Route).toValue({ path, handle: (h) => h.json(show(h, h.env.scope.get(Controller))) });
  }
}

const app = createApp({ modules: [http({ port: 0, overrideGlobals: !isDeclared }), { name: 'site', register }] });
await app.start();
listening(new URL(app.get(HttpServer).url).port);
