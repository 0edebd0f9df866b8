import { subscribe } from 'node:diagnostics_channel';
import { realpathSync } from 'node:fs';
import { join, relative } from 'node:path';
import { wrap } from '../../errors/error.js';
import { createApp, lifecycle } from '../../index.js';
import { INPUT_CHANNEL } from '../../node/loading/inputs.js';
import { intercept } from '../../node/loading/intercept.js';
import { stampOf } from '../../node/loading/stamp.js';
import type { Invocation } from '../command.js';
import { enableTypeScript, findConfig, importOptions } from '../config-file.js';
import { serve } from '../serve.js';
import { Listed } from './listed.js';
import type { FromChild, ToChild } from './messages.js';
import { Packages } from './packages.js';
import { Reloader, RestartNeeded } from './reloader.js';
import { isSource, Sources } from './sources.js';

/** The process that runs the app for `dev`. It loads and checks it, starts it when told to, and applies the edits that it can. */
export async function runChild({ cwd, flags, terminal }: Invocation): Promise<number> {
  const config = realpathSync(findConfig({ cwd, flags }));
  // Our hooks come after those of tsx, and so see the files that it has found.
  await enableTypeScript(config);
  const sources = intercept(
    'sources',
    (port) => new Sources(port, (file, stamp) => send({ type: 'file', file, stamp })),
  );
  const inputs = new Set<string>();
  const noteInput = (file: string): void => {
    if (isSource(file) && !inputs.has(file)) sources.loading(file);
    inputs.add(file);
  };
  subscribe(INPUT_CHANNEL, (file) => noteInput(String(file)));
  if (config.endsWith('ts')) noteInput(join(cwd, 'tsconfig.json'));
  const packages = await Packages.of(cwd);
  for (const file of packages.files) send({ type: 'file', file, stamp: stampOf(file) });

  try {
    const options = await importOptions(config);
    const app = createApp(options);
    const problems = (await app.check()).map(({ code, message }) => ({ code, message }));
    const reloader = new Reloader(sources, await Listed.of(app, options), config);
    const started = new Promise((resolve) => app.on(lifecycle.started, resolve));

    const handle = async (files: readonly string[]): Promise<{ restart?: string; hasFailed?: boolean }> => {
      const restart = files.some((file) => packages.files.includes(file)) && (await packages.change());
      if (restart) return { restart };
      const input = files.find((file) => inputs.has(file));
      if (input !== undefined) return { restart: `${relative(cwd, input)} is read at the start` };
      try {
        await started;
        await reloader.apply(files);
        return {};
      } catch (error) {
        if (error instanceof RestartNeeded) return { restart: `${relative(cwd, error.file)} ${error.message}` };
        const names = files.map((file) => relative(cwd, file)).join(', ');
        terminal.error(wrap('SWITCH_FAILED', `The old code serves on, after the edit of ${names}`, error));
        return { hasFailed: true };
      }
    };
    const isWanted = await new Promise<boolean>((resolve) => {
      // The stop's error is printed by `serve`.
      const stop = (): void =>
        void app
          .stop()
          .catch(() => {})
          .then(() => resolve(false));
      process.on('disconnect', stop).on('message', (message: ToChild) => {
        if (message.type === 'edited') void handle(message.files).then((it) => send({ type: 'handled', ...it }));
        else if (message.type === 'ping') send({ type: 'pong' });
        else if (message.type === 'start') resolve(true);
        else stop();
      });
      send({ type: 'checked', problems });
    });
    return isWanted ? await serve(app, terminal) : 0;
  } finally {
    // The files that it got to are watched for the edit that mends it.
    sources.catchUp();
    await new Promise((resolve) => process.send!({}, resolve));
  }
}

/** It cannot be delivered once the command has gone, and the process then stops anyway. */
function send(message: FromChild): void {
  process.send!(message, () => {});
}
