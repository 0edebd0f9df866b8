import { token, type Token } from 'bootwright';
import type * as Fastify from 'fastify';

/** The request and its reply, as scope values. */
export type FastifyRequest = Fastify.FastifyRequest;
export const FastifyRequest: Token<FastifyRequest> = token('fastify.request');
export type FastifyReply = Fastify.FastifyReply;
export const FastifyReply: Token<FastifyReply> = token('fastify.reply');

export type HookName =
  | 'onRequest'
  | 'preValidation'
  | 'preHandler'
  | 'preSerialization'
  | 'onSend'
  | 'onResponse'
  | 'onError';

/**
 * Contribute one for each route. The server's own routes win. Among the others the most specific one answers, as in
 * Fastify, and among equal ones the first in contribution order. A route with any other of Fastify's options is refused.
 */
export interface FastifyRoute extends Pick<
  Fastify.RouteShorthandOptions,
  HookName | 'errorHandler' | 'exposeHeadRoute' | 'logLevel'
> {
  /** `GET` by default, which also answers `HEAD`. */
  readonly method?: string;
  /** In Fastify's syntax, such as `/posts/:id`. */
  readonly url: string;
  handler(request: FastifyRequest, reply: FastifyReply): unknown;
}
export const FastifyRoute: Token<FastifyRoute> = token('fastify.route');
