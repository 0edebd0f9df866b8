import type { Resolver } from 'bootwright';
import { runInScope } from 'bootwright/node';
import fastify, { type FastifyInstance } from 'fastify';
import { order, User } from './services.js';

export function fastifyServer(app: Resolver): FastifyInstance {
  const server = fastify();
  // The first hook after the body is read: async context does not carry across that.
  server.addHook('preValidation', (request, reply, done) => {
    const scope = app.createScope();
    // "close" follows a finished response and a lost client alike.
    reply.raw.once('close', () => void scope.dispose().catch((error: unknown) => request.log.error(error)));
    scope.provide(User, String(request.headers['x-user'] ?? 'guest'));
    runInScope(scope, done);
  });

  server.post('/orders', (request) => order(String(request.body)));
  return server;
}
