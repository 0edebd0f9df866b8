import { diContainer, fastifyAwilixPlugin } from '@fastify/awilix';
import { asFunction } from 'awilix';
import fastify from 'fastify';
import { Controller, listening, middleware, OTHERS, Session, Users } from './shared.js';

const server = fastify();
await server.register(fastifyAwilixPlugin, { disposeOnResponse: true });
diContainer.register({
  session: asFunction(() => new Session()).scoped(),
  users: asFunction(({ session }) => new Users(session)).scoped(),
  controller: asFunction(({ users }) => new Controller(users)).scoped(),
});
if (middleware) server.addHook('onRequest', (_, reply, done) => (reply.header('x-tag', 'on'), done()));
for (const path of [...OTHERS, '/users/:id'])
  server.get(path, (request) => request.diScope.resolve('controller').show(request.params.id));
await server.listen({ port: 0, host: '127.0.0.1' });
listening(server.server.address().port);
