// Decides who may use the admin page, and keeps other sites from using it in their name.

import type { ScopedCall } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import type { Next } from 'hono';
import { report } from '../failures.js';
import { isResponse } from '../is-response.js';
import type { Refusal } from './protocol.js';

/** `true` or `{ user }` lets the request in. A `Response`, such as a redirect, is sent. Anything else refuses. */
export type Verdict = boolean | { readonly user: string } | Response | null | undefined;

/** `frame-ancestors` has no effect in a page's own policy, so it must be in the header. */
export const NO_FRAMING = "frame-ancestors 'none'";

const HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'cross-origin-resource-policy': 'same-origin',
  // The address may hold a token. With `no-referrer`, browsers would send `Origin: null` for the page's own requests.
  'referrer-policy': 'same-origin',
};

export class Guard {
  readonly #authorize: ScopedCall<[HttpContext], unknown>;
  readonly #users = new WeakMap<HttpContext, string>();

  constructor(authorize: ScopedCall<[HttpContext], unknown>) {
    this.#authorize = authorize;
  }

  async check(http: HttpContext, next: Next): Promise<Response | void> {
    for (const [name, value] of Object.entries(HEADERS)) http.header(name, value);
    if (isCrossSite(http)) return refuse(http, 403, 'The admin page takes no requests from other sites.');

    const verdict = await this.#verdictOn(http);
    if (isResponse(verdict)) return verdict;
    const { user } = Object(verdict) as { user?: unknown };
    if (typeof user === 'string' && user !== '') this.#users.set(http, user);
    else if (verdict !== true) return refuse(http, 403, 'You are not allowed to use the admin page.');

    // Another site cannot send this type without the browser asking first, which guards where the headers are missing.
    const isJson = /^application\/json\s*(;|$)/i.test(http.req.header('content-type') ?? '');
    if (http.req.method === 'POST' && !isJson) return refuse(http, 415, 'The content type must be application/json.');
    return next();
  }

  userOf(http: HttpContext): string | undefined {
    return this.#users.get(http);
  }

  async #verdictOn(http: HttpContext): Promise<unknown> {
    try {
      return await this.#authorize(http.env.scope, http);
    } catch (error) {
      // Hono's own guards refuse by throwing an `HTTPException`, whose response may ask the browser for a password.
      const { getResponse } = Object(error) as { getResponse?: unknown };
      if (typeof getResponse === 'function') return getResponse.call(error) as unknown;
      report(http.env.scope, error);
      return false;
    }
  }
}

/** Another site may link to the page, and do nothing else. */
function isCrossSite({ req }: HttpContext): boolean {
  const site = req.header('sec-fetch-site');
  if (site !== undefined) {
    const isLink = req.method === 'GET' && req.header('sec-fetch-dest') === 'document';
    return site !== 'same-origin' && site !== 'none' && !isLink;
  }
  // Browsers send that header only over HTTPS and to localhost.
  const origin = req.header('origin');
  return origin !== undefined && (!URL.canParse(origin) || new URL(origin).host !== new URL(req.url).host);
}

function refuse(http: HttpContext, status: 403 | 415, message: string): Response {
  return http.json({ message } satisfies Refusal, status);
}
