import { basename, relative } from 'node:path';
import { wrap } from '../../errors/error.js';
import { lifecycle, type App, type Phase } from '../../index.js';
import type { Invocation } from '../command.js';
import type { Inputs } from './inputs.js';
import type { Handled } from './messages.js';
import { RestartNeeded, type Reloader } from './reloader.js';

/**
 * A trial cannot run `ready` beside this process, so it would pass an edit that then fails the restart. And it must not
 * repeat half a migration unseen.
 */
const NOT_IN_TRIALS: readonly Phase[] = ['ready', 'upgrade', 'activate'];

type Handle = (files: readonly string[], added: readonly string[]) => Promise<Handled>;

/** The function that the app's process answers each edit with. It applies the edit, or says why it cannot. */
export function editHandler(app: App, inputs: Inputs, reloader: Reloader, { cwd, terminal }: Invocation): Handle {
  const started = new Promise((resolve) => app.on(lifecycle.started, resolve));
  let [hasRunHook, isUnfitForTrial] = [false, false];
  app.on(lifecycle.phaseEnded, ({ phase, error }) => {
    hasRunHook ||= phase !== 'register';
    isUnfitForTrial ||= NOT_IN_TRIALS.includes(phase) && error !== undefined;
  });

  return async (files, added) => {
    const restart = await inputs.change(files);
    if (restart !== undefined) return { restart };
    await started;
    const failedBefore = failedModulesOf(app);
    const [failed] = failedBefore;
    // A running app may write JSON of its own, which must not restart it.
    const code = added.find((file) => !file.endsWith('.json') || basename(file) === 'package.json');
    if (code !== undefined && failed !== undefined)
      return { restart: `${relative(cwd, code)} is new, and "${failed}" may have failed for lack of it` };
    try {
      hasRunHook = isUnfitForTrial = false;
      await reloader.apply(files);
      return {};
    } catch (error) {
      if (error instanceof RestartNeeded) return { restart: `${relative(cwd, error.file)} ${error.message}` };
      const names = [...files, ...added].map((file) => relative(cwd, file)).join(', ');
      const isWhole = failedModulesOf(app).every((name) => failedBefore.includes(name));
      const headline = `${isWhole ? 'The old code serves on' : 'Not all of the old code is back'}, after the edit of ${names}`;
      const failure = wrap('SWITCH_FAILED', headline, error);
      terminal.error(failure);
      return {
        failure: failure.message,
        ...(!isUnfitForTrial && { trial: { files: reloader.unapplied, boots: hasRunHook } }),
      };
    }
  };
}

export function failedModulesOf(app: App): string[] {
  return app.status().flatMap(({ name, state }) => (state === 'failed' ? name : []));
}
