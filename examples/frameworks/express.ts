import type { Resolver } from 'bootwright';
import { runInScope } from 'bootwright/node';
import express, { type Express } from 'express';
import { order, User } from './services.js';

export function expressServer(app: Resolver): Express {
  const server = express();
  server.use((request, response, next) => {
    const scope = app.createScope();
    // "close" follows a finished response and a lost client alike.
    response.once('close', () => void scope.dispose().catch(console.error));
    scope.provide(User, request.get('x-user') ?? 'guest');
    runInScope(scope, next);
  });

  server.post('/orders', express.text(), async (request, response) => {
    response.json(await order(String(request.body)));
  });
  return server;
}
