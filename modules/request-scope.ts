// What the modules for HTTP, Express and Fastify share.

import { action, BootwrightError, type Action, type Key, type Descriptor, type Resolver } from 'bootwright';

/** A request was answered with 500, its scope did not dispose cleanly, or a route could not be added. */
export const httpFailed: Action<[error: unknown]> = action('http.failed');

export function report(source: Resolver, error: unknown): void {
  try {
    source.emit(httpFailed, error);
  } catch {
    // The app has stopped, or the handler that would have been told has failed itself.
  }
}

/** Calls `use` with the service, at once unless something on the way is async and not built yet. */
export function withService<T, R>(
  scope: Resolver,
  key: Key<T> | Descriptor<T>,
  use: (service: T) => R,
): R | Promise<Awaited<R>> {
  let service: T;
  try {
    service = scope.get(key);
  } catch (error) {
    if (!(error instanceof BootwrightError && error.code === 'ASYNC_SERVICE')) throw error;
    return scope.getAsync(key).then(use) as Promise<Awaited<R>>;
  }
  return use(service);
}
