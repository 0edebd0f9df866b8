import { isResponse } from '../is-response.js';
import type { HttpContext } from './keys.js';

/** The response for what a declared route returns: a `Response`, data to send as JSON, or nothing. */
export function answer(http: HttpContext, result: unknown): Response | Promise<Response> {
  if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function')
    return Promise.resolve(result).then((late) => answer(http, late));
  if (isResponse(result)) return ofGlobalClass(result);
  if (result !== undefined) return http.json(result);
  return http.finalized ? http.res : http.body(null, 204);
}

/** The same response, as an instance of the global `Response`. */
export function ofGlobalClass(response: Response): Response {
  if ((response as object) instanceof Response) return response;
  const { body, status, statusText, headers } = response;
  return new Response(body, { status, statusText, headers: new Headers([...headers]) });
}
