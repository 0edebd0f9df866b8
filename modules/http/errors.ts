import { BootwrightError } from 'bootwright';
import type { HTTPException } from 'hono/http-exception';
import type { AnswerError, Exchange } from './exchange.js';
import type { HttpContext, HttpErrorHandler } from './keys.js';

/** Answers what a route or a middleware throws. The handler gets the app's own error, and the log gets our wrapper. */
export function answeringErrors(handler: HttpErrorHandler = usualAnswer): AnswerError {
  return async (thrown, http) => {
    const exchange = http.env as unknown as Exchange;
    const chain = unwrapped(thrown);
    const own = chain.at(-1)!;
    http.error = thrown;
    try {
      const response = await handler(own, http);
      // If several handlers of a hook have failed, the response tells only of the first.
      if (response.status >= 500 || chain.some(holdsSeveral)) exchange.report(thrown);
      return response;
    } catch (second) {
      if (second === own) return exchange.fail(thrown);
      exchange.report(thrown);
      return exchange.fail(second);
    }
  };
}

/** The error, and then its causes, down to what a factory or a hook's handler threw. */
function unwrapped(error: Error): Error[] {
  const isWrapper =
    error instanceof BootwrightError && (error.code === 'BUILD_FAILED' || error.code === 'HANDLER_FAILED');
  return isWrapper && error.cause instanceof Error ? [error, ...unwrapped(error.cause)] : [error];
}

function holdsSeveral(error: Error): boolean {
  return error instanceof BootwrightError && (error.errors?.length ?? 0) > 1;
}

/** As Hono's own, which keeps the headers that were set so far, but it prints nothing. */
function usualAnswer(error: Error, http: HttpContext): Response {
  if (!('getResponse' in error)) return http.text('Internal Server Error', 500);
  const response = (error as HTTPException).getResponse();
  return http.newResponse(response.body, response);
}
