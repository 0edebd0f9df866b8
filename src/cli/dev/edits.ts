import { relative } from 'node:path';
import { wrap } from '../../errors/error.js';
import { lifecycle, type App } from '../../index.js';
import type { Invocation } from '../command.js';
import type { Inputs } from './inputs.js';
import type { Handled } from './messages.js';
import { RestartNeeded, type Reloader } from './reloader.js';

type Handle = (files: readonly string[], added: readonly string[]) => Promise<Handled>;

/** The function that the app's process answers each edit with. It applies the edit, or says why it cannot. */
export function editHandler(app: App, inputs: Inputs, reloader: Reloader, { cwd, terminal }: Invocation): Handle {
  const started = new Promise((resolve) => app.on(lifecycle.started, resolve));
  let [hasRunHook, hasReadyFailed] = [false, false];
  app.on(lifecycle.phaseEnded, ({ phase, error }) => {
    hasRunHook ||= phase !== 'register';
    hasReadyFailed ||= phase === 'ready' && error !== undefined;
  });

  return async (files, added) => {
    const restart = await inputs.change(files);
    if (restart !== undefined) return { restart };
    await started;
    const [failed] = failedModulesOf(app);
    if (added.length > 0 && failed !== undefined)
      return { restart: `${relative(cwd, added[0]!)} is new, and "${failed}" may have failed for lack of it` };
    try {
      hasRunHook = hasReadyFailed = false;
      await reloader.apply(files);
      return {};
    } catch (error) {
      if (error instanceof RestartNeeded) return { restart: `${relative(cwd, error.file)} ${error.message}` };
      const names = [...files, ...added].map((file) => relative(cwd, file)).join(', ');
      terminal.error(wrap('SWITCH_FAILED', `The old code serves on, after the edit of ${names}`, error));
      // A trial cannot run `ready` beside this process, so it would pass an edit that then fails the restart.
      return { hasFailed: true, ...(!hasReadyFailed && { trial: { files: reloader.unapplied, boots: hasRunHook } }) };
    }
  };
}

export function failedModulesOf(app: App): string[] {
  return app.status().flatMap(({ name, state }) => (state === 'failed' ? name : []));
}
