import { Middleware, routes } from '../../dist/modules/http.js';
import { Auth, Controller, isPost, middleware, OTHERS, rename, Session, tag, Users } from './shared.js';

const show = (h, controller) => controller.show(h.req.param('id'));

export function register(c) {
  c.bind(Session).scoped();
  c.bind(Users).toClass(Users, [Session]).scoped();
  c.bind(Controller).toClass(Controller, [Users]).scoped();
  if (middleware) c.contribute(Middleware).toValue(tag);
  const site = routes(c);
  for (const path of [...OTHERS, '/users/:id']) site.get(path, show, [Controller]);
  c.bind(Auth);
  if (isPost) site.with([Auth, 'check']).post('/users/:id', rename, [Controller]);
}
