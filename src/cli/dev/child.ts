import { realpathSync } from 'node:fs';
import { messageOf } from '../../errors/thrown.js';
import { BootwrightError, createApp, lifecycle, type App } from '../../index.js';
import { intercept } from '../../node/loading/intercept.js';
import type { Invocation } from '../command.js';
import { enableTypeScript, findSourceConfig, importOptions } from '../config-file.js';
import { serve } from '../serve.js';
import { warnOfStrays } from '../warnings.js';
import { openDebugger } from './debugging.js';
import { editHandler, failedModulesOf } from './edits.js';
import { exportsOf } from './evaluate.js';
import { Inputs } from './inputs.js';
import { Listed } from './listed.js';
import type { FromChild, Role, ToChild, Trial } from './messages.js';
import { Reloader } from './reloader.js';
import { Sources } from './sources.js';

/**
 * The process that runs the app for `dev`. It loads and checks it, starts it when told to, and applies the edits that
 * it can.
 */
export async function runChild(invocation: Invocation, { trial, debug }: Role): Promise<number> {
  const { cwd, terminal } = invocation;
  if (debug?.isFree) openDebugger(debug);
  const config = realpathSync(findSourceConfig(invocation));
  const inputs = await Inputs.of(cwd, config, watch);
  let sources: Sources | undefined;
  try {
    // Our hooks come after those of tsx, and so see the files that it has found.
    await enableTypeScript(config, cwd, (file) => inputs.add(file));
    const seen = (file: string, stamp: string): void => (watch(file, stamp), inputs.packages.note(file));
    sources = intercept('sources', (port) => new Sources(port, seen));
    const options = await importOptions(config);
    const app = createApp(options);
    // Plugins are imported by the check, before `serve` takes their stray errors.
    const stopWarning = options.supervise ? warnOfStrays(app, terminal) : undefined;
    const problems = (await app.check()).map(({ code, message }) => ({ code, message }));
    const reloader = new Reloader(sources, await Listed.of(app, options), config);
    const handle = editHandler(app, inputs, reloader, invocation);

    const isWanted = await new Promise<boolean>((resolve) => {
      // The stop's error is printed by `serve`.
      const stop = (): void =>
        void app
          .stop()
          .catch(() => {})
          .then(() => resolve(false));
      process.on('disconnect', stop).on('message', (message: ToChild) => {
        if (message.type === 'edited')
          void handle(message.files, message.added).then((it) => send({ type: 'handled', ...it }));
        else if (message.type === 'ping') send({ type: 'pong' });
        else if (message.type === 'start') resolve(true);
        else stop();
      });
      send({ type: 'checked', problems });
    });
    if (!isWanted) return 0;
    if (trial) return await tryOut(app, trial);
    if (debug && !debug.isFree) openDebugger(debug);
    const tell = (): void => send({ type: 'running', failed: failedModulesOf(app) });
    for (const event of [lifecycle.started, lifecycle.switched, lifecycle.failed])
      app.on(event as typeof lifecycle.started, tell);
    stopWarning?.();
    return await serve(app, terminal);
  } catch (error) {
    if (trial) send({ type: 'crashed', cause: messageOf(innermost(error)) });
    throw error;
  } finally {
    // The files that it got to are watched for the edit that mends it.
    sources?.catchUp();
    await new Promise((resolve) => process.send!({}, resolve));
  }
}

/** Loads the edited files that the app imports only later. A boot is never made ready, as in the other commands. */
async function tryOut(app: App, { files, boots }: Trial): Promise<number> {
  for (const { file, isRequire } of files) await exportsOf(file, isRequire);
  if (boots) await app.start({ ready: false });
  const failed = boots ? failedModulesOf(app) : [];
  await app.stop();
  send({ type: 'running', failed });
  return 0;
}

function innermost(error: unknown): unknown {
  const inner = error instanceof BootwrightError ? (error.errors?.[0] ?? error.cause) : undefined;
  return inner === undefined ? error : innermost(inner);
}

function watch(file: string, stamp: string): void {
  send({ type: 'file', file, stamp });
}

/** It cannot be delivered once the command has gone, and the process then stops anyway. */
function send(message: FromChild): void {
  process.send!(message, () => {});
}
