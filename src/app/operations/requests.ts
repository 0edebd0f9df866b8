import { BootwrightError } from '../../errors/error.js';
import { attempt } from '../lifecycle/steps.js';
import type { Request } from '../processes/report.js';
import type { Reporter } from '../processes/reporter.js';
import type { Runtime, Session } from '../runtime.js';
import type { Follower } from './follower.js';
import { expectInstalled, upgrade } from './upgrade.js';

/** Catches up with the store, and then does what commands have asked of this process. */
export async function followAndAnswer(
  runtime: Runtime,
  session: Session,
  follower: Follower,
  reporter: Reporter | undefined,
): Promise<void> {
  // A command writes its records before its request, so they are read in the other order.
  const requests = (await reporter?.requests()) ?? [];
  await runtime.records.refresh();
  await follower.follow(false);
  for (const request of requests) {
    const failures: BootwrightError[] = [];
    await attempt(failures, () => serve(runtime, session, follower, request));
    if (failures[0] && request.kind === 'upgrade') runtime.report(failures[0]);
    reporter!.answer(request, failures[0]);
  }
}

/** It throws what the command is to be told. */
async function serve(runtime: Runtime, session: Session, follower: Follower, request: Request): Promise<void> {
  const { catalog, modules, records } = runtime;
  if (request.kind === 'upgrade') {
    return records.locked(async () => {
      await follower.follow(true);
      await catalog.refresh();
      const due = request.plugins.filter(({ name, version }) => {
        const running = modules.get(catalog.require(name));
        return !running || running.version !== version;
      });
      const entries = due.map(({ name }) => catalog.require(name));
      entries.forEach((entry, index) => expectInstalled(entry, due[index]!.version));
      await upgrade(runtime, session, entries, { recording: 'switch' });
    });
  }

  const isAstray = (name: string): boolean => {
    const entry = catalog.get(name);
    return entry ? records.isOn(entry) !== (modules.get(entry) !== undefined) : records.get(name)?.on === true;
  };
  if (request.retry) await follower.follow(false, request.modules.filter(isAstray));
  const name = request.modules.find(isAstray);
  if (name === undefined) return;
  throw (
    catalog.require(name).failure?.error ??
    follower.failureOf(name) ??
    new BootwrightError('SWITCH_FAILED', `Module "${name}" is not as the store has it.`, { module: name })
  );
}
