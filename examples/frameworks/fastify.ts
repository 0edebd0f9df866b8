import type { Resolver } from 'bootwright';
import fastify, { type FastifyInstance } from 'fastify';
import { asUser, order } from './services.js';

export function fastifyServer(app: Resolver): FastifyInstance {
  const server = fastify();
  server.post('/orders', ({ headers, body }) => asUser(app, headers['x-user']?.toString(), () => order(String(body))));
  return server;
}
