import { constants } from 'node:os';
import { lifecycle } from '../app/lifecycle/actions.js';
import type { App } from '../app/app.js';
import { aFunction, expect, expectOptions, having } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const HOUR = 3_600_000;

export interface RunOptions {
  /** Hears of a failed start or stop, and of failures in between. By default their messages go to standard error. */
  onError?: (error: unknown) => void;
}

/**
 * Starts an app and keeps the process alive until it stops: on SIGINT, SIGTERM or `c.requestStop()`.
 * A second signal exits at once. It never rejects; a failed start or stop sets the exit code to 1.
 */
export async function run(app: App, options?: RunOptions): Promise<void> {
  expect('The first argument of run()', having('start', 'stop', 'on'), app);
  expectOptions('run()', options, { onError: aFunction });
  const report = options?.onError ?? ((error: unknown) => process.stderr.write(`${messageOf(error)}\n`));

  let signalled = false;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (signalled) process.exit(128 + constants.signals[signal]);
    signalled = true;
    // Its error arrives with the `stopped` action, like that of any other stop.
    app.stop().catch(() => {});
  };
  const removers = [app.on(lifecycle.failed, ({ error }) => error.code !== 'STOP_FAILED' && report(error))];
  const stopped = new Promise<unknown>((resolve) =>
    removers.push(app.on(lifecycle.stopped, ({ error }) => resolve(error))),
  );
  // Signal listeners do not keep a process alive, and an app need not hold a socket or a timer.
  const keepAlive = setInterval(() => {}, HOUR);
  for (const signal of SIGNALS) process.on(signal, onSignal);

  try {
    const failure = await app.start().then(
      () => stopped,
      (error: unknown) => (error instanceof BootwrightError && error.code === 'START_ABORTED' ? stopped : error),
    );
    process.exitCode = failure === undefined ? (process.exitCode ?? 0) : 1;
    if (failure !== undefined) report(failure);
  } finally {
    clearInterval(keepAlive);
    for (const signal of SIGNALS) process.off(signal, onSignal);
    for (const remove of removers) remove();
  }
}
