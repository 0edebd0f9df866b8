import { defineModule, param } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import type { MiddlewareHandler, Next } from 'hono';
import { bearerAuth } from 'hono/bearer-auth';

/** The blog's guard. A plugin puts `[Auth, 'check']` before the routes that change something. */
export class Auth {
  static readonly inject = [param<string | undefined>('blog.token', undefined)] as const;
  readonly #guard: MiddlewareHandler;

  /** Without a token, nobody may write. */
  constructor(token: string | undefined) {
    this.#guard = bearerAuth({ token: token === undefined ? [] : String(token) });
  }

  check(http: HttpContext, next: Next): Promise<Response | void> {
    return this.#guard(http, next);
  }
}

export const auth = defineModule({
  name: 'auth',
  register(c) {
    c.bind(Auth);
  },
});
