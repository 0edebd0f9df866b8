// Prints the failures of an app that a command has opened for its own work.

import { lifecycle, type App, type BootwrightError } from '../index.js';
import { claimStrays } from '../node/claims.js';
import type { Terminal } from './terminal.js';

const warned = new WeakSet<BootwrightError>();

export function warnOfFailures(app: App, terminal: Terminal): () => void {
  return app.on(lifecycle.failed, ({ error }) => {
    // A command may ask for these warnings in two ways.
    if (!warned.has(error)) terminal.error(error, 'warning');
    warned.add(error);
  });
}

/** Until the result is called, an error that is traced to a plugin is a warning, and does not end the process. */
export function warnOfStrays(app: App, terminal: Terminal): () => void {
  const ends = [warnOfFailures(app, terminal), claimStrays(app)];
  return () => ends.forEach((end) => end());
}
