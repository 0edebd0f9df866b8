import { diContainer, fastifyAwilixPlugin } from '@fastify/awilix';
import { asFunction } from 'awilix';
import fastify from 'fastify';
import { Auth, Controller, isPost, listening, middleware, OTHERS, Session, Users } from './shared.js';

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
const auth = new Auth();
const onRequest = (request, reply, done) =>
  auth.allows(request.headers.authorization) ? done() : reply.code(401).send();
if (isPost) {
  server.post('/users/:id', { onRequest }, ({ diScope, params, body }, reply) => {
    reply.code(201);
    return { ...diScope.resolve('controller').show(params.id), ...body };
  });
}
await server.listen({ port: 0, host: '127.0.0.1' });
listening(server.server.address().port);
