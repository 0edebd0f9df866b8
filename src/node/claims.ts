// Hands stray errors to an app's supervisor, in the async context that names their plugin.

import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { errorMonitor, type EventEmitter } from 'node:events';
import type { App } from '../app/app.js';
import type { RestartLimit } from '../app/options.js';
import { SUPERVISOR } from '../app/supervision/supervisor.js';
import { catchStrays } from './strays.js';

const ACCEPTED = 'net.server.socket';

/**
 * Claims the errors that are traced to the app's plugins, and publishes them, until the result is called. With a `limit`
 * it also restarts those plugins. An app of an older copy cannot trace errors, so for that nothing is claimed.
 */
export function claimStrays(app: App, limit?: Partial<RestartLimit>): () => void {
  const supervisor = (app as Partial<App>)[SUPERVISOR]?.(new AsyncLocalStorage());
  if (!supervisor) return () => {};

  // Node gives a socket that a server has accepted no context. So its errors are judged in that of the server.
  const contexts = new WeakMap<object, AsyncResource>();
  function onAccepted(message: unknown): void {
    const context = new AsyncResource('bootwright.accepted');
    (message as { socket: EventEmitter }).socket.on(errorMonitor, (error) =>
      contexts.set(Object(error) as object, context),
    );
  }
  subscribe(ACCEPTED, onAccepted);

  const stopCatching = catchStrays({
    claim(thrown, isRejection) {
      const take = (): boolean => supervisor.take(thrown, isRejection, limit);
      return take() || (contexts.get(thrown as object)?.runInAsyncScope(take) ?? false);
    },
  });
  return () => {
    unsubscribe(ACCEPTED, onAccepted);
    stopCatching();
  };
}
