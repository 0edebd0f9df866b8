// Runs a group's middleware around one route, by Hono's rules. The chain lies inside the route's `handle`, and not in
// the router, so that no code which takes a `Route` can serve it without its guards.

import type { Next } from 'hono';
import { isResponse } from '../is-response.js';
import { ofGlobalClass } from './answer.js';
import type { Exchange } from './exchange.js';
import type { HttpContext } from './keys.js';

export type Step = (http: HttpContext, next: Next) => unknown;

/** Each step gets a `next` that runs the rest. The last step is the route. */
export async function runChain(steps: readonly Step[], http: HttpContext): Promise<Response> {
  // The http module of an older copy of this package has neither of the two members that are used here.
  const exchange = http.env as Partial<Exchange> | undefined;
  const kept = (rest: Promise<void>): Promise<void> => exchange?.keepFor?.(rest) ?? rest;
  let reached = -1;
  const runFrom = async (index: number): Promise<void> => {
    if (index <= reached) throw new Error('A middleware has called next() more than once.');
    reached = index;
    try {
      const result = await steps[index]!(http, () => kept(runFrom(index + 1)));
      if (!http.finalized && isResponse(result)) http.res = ofGlobalClass(result);
    } catch (error) {
      // An error is answered where it is thrown, so the middleware around it finds it in `h.error` after `next()`.
      if (!(error instanceof Error) || !exchange?.answerError) throw error;
      http.res = await exchange.answerError(error, http);
    }
  };
  await runFrom(0);
  if (http.finalized) return http.res;
  throw new Error(
    `A middleware of ${http.req.method} ${http.req.path} neither returned a Response nor awaited next().`,
  );
}
