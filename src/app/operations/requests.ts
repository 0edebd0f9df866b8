import { startsWith } from '../../container/wiring/trees.js';
import { BootwrightError } from '../../errors/error.js';
import { attempt } from '../lifecycle/steps.js';
import type { Entry } from '../modules/catalog.js';
import type { Request, Wanted } from '../processes/report.js';
import type { Reporter } from '../processes/reporter.js';
import type { Runtime, Session } from '../runtime.js';
import { Declarers } from '../settings/declarers.js';
import { hidden } from '../settings/proposal.js';
import { reload } from './configure.js';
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
    if (failures[0] && ['upgrade', 'reload'].includes(request.kind)) runtime.report(failures[0]);
    reporter!.answer(request, failures[0]);
  }
}

/** Does what a command has asked. An error that this throws becomes the answer to the command. */
async function serve(runtime: Runtime, session: Session, follower: Follower, request: Request): Promise<void> {
  if (request.kind === 'reload') return reload(runtime, session);
  if (request.kind === 'configure') return expectConfigured(runtime, follower, request);
  if (request.kind === 'upgrade') {
    return runtime.records.locked(async () => {
      await follower.follow(true);
      await upgradeTo(runtime, session, request.plugins);
    });
  }

  const { catalog, modules, records, retirement } = runtime;
  const isAstray = (name: string): boolean => {
    const entry = catalog.get(name);
    return entry ? records.isOn(entry) !== (modules.get(entry) !== undefined) : records.get(name)?.on === true;
  };
  if (request.retry) await follower.follow(false, request.modules.filter(isAstray));
  if (request.drain) await retirement.drainOf(request.modules, session.signal);
  const name = request.modules.find(isAstray);
  if (name === undefined) return;
  throw (
    catalog.require(name).failure?.error ??
    follower.failureOf(name) ??
    new BootwrightError('SWITCH_FAILED', `Module "${name}" is not as the store has it.`, { module: name })
  );
}

async function expectConfigured(
  runtime: Runtime,
  follower: Follower,
  { modules, paths, retry }: Request & { kind: 'configure' },
): Promise<void> {
  if (retry) {
    follower.retrySettings(modules);
    await follower.follow(false);
  }
  const failure = modules.map((name) => follower.settingsFailureOf(name)).find(Boolean);
  if (failure) throw failure;
  // The command's own environment may differ from this process's.
  const { claims } = new Declarers(runtime);
  for (const path of paths) {
    const claim = claims.find(({ section }) => startsWith(path, section.steps));
    const fixer = runtime.settings.overlay(claim?.section).fixerOf(path);
    if (fixer) throw hidden(path, fixer);
  }
}

async function upgradeTo(runtime: Runtime, session: Session, plugins: readonly Wanted[]): Promise<void> {
  const { catalog, modules, records } = runtime;
  await catalog.refresh();
  const entries: Entry[] = [];
  for (const { name, version, anew } of plugins) {
    const isOn = records.get(name)?.on === true;
    const entry = isOn ? catalog.require(name) : catalog.get(name);
    const running = modules.get(entry);
    if (!entry || (running && (!isOn || (running.version === version && !anew)))) continue;
    if (isOn) expectInstalled(entry, version);
    entries.push(entry);
  }
  await upgrade(runtime, session, entries, { recording: 'switch' });
}
