import type { App } from '../app/app.js';
import { lifecycle } from '../app/lifecycle/actions.js';
import { aSupervision, expectRestartLimit, type AppOptions } from '../app/options.js';
import { aFunction, expect, expectOptions, having } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';
import { claimStrays } from './claims.js';
import { Ending } from './ending.js';
import { catchStrays } from './strays.js';

const EXIT_WITHIN = 10_000;

let exitTimer: ReturnType<typeof setTimeout> | undefined;

export interface RunOptions {
  /** Hears of a failed start or stop, and of failures in between. By default their messages go to standard error. */
  onError?: (error: unknown) => void;
  /** Wins over the app's own `supervise` option. */
  supervise?: AppOptions['supervise'];
}

/**
 * Starts an app and keeps the process alive until it stops: on SIGINT, SIGTERM, `c.requestStop()`, an error that nobody
 * catches, or the disconnect of a cluster worker. A second signal exits at once. It never rejects; a failed start or
 * stop, or an uncaught error, sets the exit code to 1.
 */
export async function run(app: App, options?: RunOptions): Promise<void> {
  expect('The first argument of run()', having('start', 'stop', 'on'), app);
  expectOptions('run()', options, { onError: aFunction, supervise: aSupervision });
  expectRestartLimit(options?.supervise);
  const report = options?.onError ?? ((error: unknown) => process.stderr.write(`${messageOf(error)}\n`));
  const supervise = options?.supervise ?? (app as Partial<App>).supervise;

  clearTimeout(exitTimer);
  // A stop's error arrives with the `stopped` action, whoever has asked for the stop.
  const ending = new Ending(() => void app.stop().catch(() => {}));
  const removers = [
    catchStrays({ crash: ending.crash, redact: (thrown) => (app as Partial<App>).redact?.(thrown) }),
    app.on(lifecycle.failed, ({ error }) => error.code !== 'STOP_FAILED' && report(error)),
  ];
  if (supervise) removers.push(claimStrays(app, supervise === true ? {} : supervise));
  const stopped = new Promise<unknown>((resolve) =>
    removers.push(app.on(lifecycle.stopped, ({ error }) => resolve(error))),
  );

  try {
    const failure = await app.start().then(
      () => stopped,
      (error: unknown) => (error instanceof BootwrightError && error.code === 'START_ABORTED' ? stopped : error),
    );
    process.exitCode = failure === undefined ? (process.exitCode ?? 0) : 1;
    if (failure !== undefined) report(failure);
    await ending.outwaitRepeat();
    if (ending.isAsked) exitIfHeld(app, ending.hasCrashed, report);
  } finally {
    if (ending.hasCrashed) process.exitCode = 1;
    ending.close();
    for (const remove of removers) remove();
  }
}

/** The timer holds nothing itself, so it fires only if something else keeps the process alive. */
function exitIfHeld(app: App, hasCrashed: boolean, report: (error: unknown) => void): void {
  const given = (app as Partial<App>).stopTimeout ?? EXIT_WITHIN;
  // After a crash the process must end, whatever the app's timeouts say.
  const limit = hasCrashed ? Math.min(given, EXIT_WITHIN) : given;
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
