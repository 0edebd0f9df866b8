// How the modules for HTTP, Express and Fastify tell of a failure.

import { action, AppControl, type Action, type Resolver } from 'bootwright';

/** A request was answered with 500, its scope did not dispose cleanly, or a route could not be added. */
export const httpFailed: Action<[error: unknown]> = action('http.failed');

export function report(source: Resolver, error: unknown): void {
  try {
    source.emit(httpFailed, redacted(source, error));
  } catch {
    // The app has stopped, or the handler that would have been told has failed itself.
  }
}

function redacted(source: Resolver, error: unknown): unknown {
  try {
    return source.get(AppControl).redact(error);
  } catch {
    // The app is of an older copy, which knows no secrets, or it cannot resolve at this moment.
    return error;
  }
}
