import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { lifecycle } from '../app/lifecycle/actions.js';
import type { App } from '../app/app.js';
import { aFunction, expect, expectOptions, having } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const HOUR = 3_600_000;
/** A terminal signals npm and the app, and npm passes its signal on. So within this time a repeat is the same signal. */
const REPEAT_WITHIN = 1000;
/** How long the listeners stay after a signal, at least. Without them its repeat would end the process. */
const LISTEN_FOR = 150;

let exitTimer: ReturnType<typeof setTimeout> | undefined;

export interface RunOptions {
  /** Hears of a failed start or stop, and of failures in between. By default their messages go to standard error. */
  onError?: (error: unknown) => void;
}

/**
 * Starts an app and keeps the process alive until it stops: on SIGINT, SIGTERM or `c.requestStop()`.
 * A later signal exits at once, and so does a process that outlives a stop by signal by `timeouts.stop`.
 * It never rejects; a failed start or stop sets the exit code to 1.
 */
export async function run(app: App, options?: RunOptions): Promise<void> {
  expect('The first argument of run()', having('start', 'stop', 'on'), app);
  expectOptions('run()', options, { onError: aFunction });
  const report = options?.onError ?? ((error: unknown) => process.stderr.write(`${messageOf(error)}\n`));

  clearTimeout(exitTimer);
  let first: { readonly signal: NodeJS.Signals; readonly at: number } | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (first?.signal === signal && performance.now() - first.at < REPEAT_WITHIN) return;
    if (first) process.exit(128 + constants.signals[signal]);
    first = { signal, at: performance.now() };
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
    if (first) {
      await sleep(Math.max(0, first.at + LISTEN_FOR - performance.now()));
      exitIfHeld(app, report);
    }
  } finally {
    clearInterval(keepAlive);
    for (const signal of SIGNALS) process.off(signal, onSignal);
    for (const remove of removers) remove();
  }
}

/** The timer holds nothing itself, so it fires only if something else keeps the process alive. */
function exitIfHeld(app: App, report: (error: unknown) => void): void {
  const limit = (app as Partial<App>).stopTimeout ?? 10_000;
  if (limit >= 2 ** 31) return;
  exitTimer = setTimeout(() => {
    if (app.state !== undefined && app.state !== 'stopped') return;
    const message = `The process is still alive ${limit} ms after the app stopped, so it exits. It is held by: ${holders()}.`;
    report(new BootwrightError('TIMEOUT', message));
    process.exit();
  }, limit).unref();
}

/** Such as "2 Timeout, 1 TCPSocketWrap". Standard output and error are listed too, but hold nothing. */
function holders(): string {
  const names = process.getActiveResourcesInfo();
  const likely = names.filter((name) => name !== 'TTYWrap' && name !== 'PipeWrap');
  const shown = likely.length > 0 ? likely : names;
  return (
    [...new Set(shown)].map((name) => `${shown.filter((it) => it === name).length} ${name}`).join(', ') ||
    'a worker or an addon'
  );
}
