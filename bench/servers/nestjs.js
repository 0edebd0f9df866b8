import 'reflect-metadata';
import * as nest from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Auth, Controller, isPost, listening, middleware, OTHERS, Session, Users } from './shared.js';

// One request-scoped provider makes its consumers so too.
nest.Injectable({ scope: nest.Scope.REQUEST })(Session);
nest.Inject(Session)(Users, undefined, 0);
nest.Injectable()(Users);
nest.Inject(Users)(Controller, undefined, 0);
nest.Controller()(Controller);
for (const [index, path] of [...OTHERS, '/users/:id'].entries()) {
  const [holder, name] = [Controller.prototype, `route${index}`];
  holder[name] = function (id) {
    return this.show(id);
  };
  nest.Param('id')(holder, name, 0);
  nest.Get(path)(holder, name, Object.getOwnPropertyDescriptor(holder, name));
}
if (isPost) {
  const holder = Controller.prototype;
  holder.rename = function (id, body) {
    return { ...this.show(id), ...body };
  };
  const auth = new Auth();
  const guard = { canActivate: (context) => auth.allows(context.switchToHttp().getRequest().headers.authorization) };
  nest.Param('id')(holder, 'rename', 0);
  nest.Body()(holder, 'rename', 1);
  for (const decorate of [nest.UseGuards(guard), nest.Post('/users/:id')])
    decorate(holder, 'rename', Object.getOwnPropertyDescriptor(holder, 'rename'));
}
class Site {}
nest.Module({ controllers: [Controller], providers: [Session, Users] })(Site);

const app = await NestFactory.create(Site, new FastifyAdapter(), { logger: false });
if (middleware)
  app
    .getHttpAdapter()
    .getInstance()
    .addHook('onRequest', (_, reply, done) => (reply.header('x-tag', 'on'), done()));
await app.listen(0, '127.0.0.1');
listening(app.getHttpServer().address().port);
