import { createHash, timingSafeEqual } from 'node:crypto';
import { defineModule, param } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import type { MiddlewareHandler, Next } from 'hono';
import { bearerAuth } from 'hono/bearer-auth';

/** The blog's guard. A plugin puts `[Auth, 'check']` before the routes that change something. */
export class Auth {
  static readonly inject = [param<string | undefined>('blog.token', undefined)] as const;
  readonly #guard: MiddlewareHandler;
  readonly #token: string | undefined;

  /** Without a token, nobody may write. */
  constructor(token: string | undefined) {
    this.#token = token === undefined ? undefined : String(token);
    this.#guard = bearerAuth({ token: this.#token ?? [] });
  }

  check(http: HttpContext, next: Next): Promise<Response | void> {
    return this.#guard(http, next);
  }

  /** For the admin page, whose link has the token in its query. */
  isOperator(http: HttpContext): boolean {
    const given = http.req.query('token');
    return Boolean(given && this.#token && timingSafeEqual(digestOf(given), digestOf(this.#token)));
  }
}

/** Digests have one length, which `timingSafeEqual` needs. */
function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export const auth = defineModule({
  name: 'auth',
  register(c) {
    c.bind(Auth);
  },
});
