import type { Resolver } from 'bootwright';
import express, { type Express } from 'express';
import { asUser, order } from './services.js';

export function expressServer(app: Resolver): Express {
  const server = express();
  server.post('/orders', express.text(), async (request, response) => {
    response.json(await asUser(app, request.get('x-user'), () => order(String(request.body))));
  });
  return server;
}
