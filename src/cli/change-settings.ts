// How `set`, `unset` and `upgrade` change stored settings, and see that the running processes follow.

import type { Proposal } from '../app/settings/proposal.js';
import { withoutChange } from '../app/settings/stored.js';
import { asText } from '../app/settings/text.js';
import { leavesOf, startsWith, type Tree } from '../container/wiring/trees.js';
import { wrap } from '../errors/error.js';
import { BootwrightError, type App, type Store } from '../index.js';
import { whileBooted, type Invocation } from './command.js';
import { expectAgreement, Processes } from './processes.js';
import { UsageError, type Terminal } from './terminal.js';

/** A key with dots in it, and its text. Without a text the stored value is removed. */
export type Edit = readonly [key: string, text?: string];

export interface Outcome {
  readonly isChange: boolean;
  /** The running processes that have followed. */
  readonly followed: string[];
}

/** The edits as the argument of `configure`. */
export function changesOf(edits: readonly Edit[]): Tree {
  const changes: Tree = Object.create(null) as Tree;
  for (const [key, text] of edits) {
    const path = key.split('.');
    if (path.includes('')) throw new UsageError(`"${key}" is no path of a setting, such as digest.hour.`);
    const rival = leavesOf(changes).find(([other]) => startsWith(path, other) || startsWith(other, path));
    if (rival) throw new UsageError(`"${key}" and "${rival[0].join('.')}" cannot both be changed in one command.`);
    const holder = path.slice(0, -1).reduce((at, name) => (at[name] ??= Object.create(null)) as Tree, changes);
    holder[path.at(-1)!] = text === undefined ? undefined : asText(text);
  }
  return changes;
}

/**
 * Tries the changes on a booted app and stores them. If a running process then refuses them, they are taken back.
 * `upgrade` runs before the processes are asked, for settings that only the new version takes.
 */
export async function changeSettings(
  invocation: Invocation,
  app: App,
  store: Store,
  changes: Tree,
  upgrade?: () => Promise<void>,
): Promise<Outcome> {
  const processes = new Processes(store, invocation);
  const hasUpgraded = await watchVersions(store, processes);
  const proposal = await tryAndStore(app, changes, invocation.terminal);
  const { isChange, paths } = proposal;
  const modules = [...proposal.modules];

  /** Says whether it has. Once a plugin has another version anywhere, the old settings may not suit that. */
  async function takeBack(): Promise<boolean> {
    if (!isChange || (await hasUpgraded())) return false;
    await restore(store, proposal);
    await processes.ask({ kind: 'configure', modules, paths: [], retry: false });
    return true;
  }

  try {
    await upgrade?.();
  } catch (error) {
    if (isChange)
      invocation.terminal.note((await takeBack()) ? 'The settings were taken back.' : 'The settings stay stored.');
    throw error;
  }
  if (modules.length === 0) return { isChange, followed: [] };
  const answers = await processes.ask({ kind: 'configure', modules, paths, retry: !isChange });
  if (answers.some(({ isRefusal }) => isRefusal) && (await takeBack()))
    expectAgreement(answers, 'A running process has refused the change, so it was taken back', modules[0]);
  expectAgreement(answers, 'The settings are stored, but not every running process has followed', modules[0]);
  return { isChange, followed: answers.map(({ origin }) => origin) };
}

/** An app may need this very change in order to start. Then only its schemas can judge the change. */
async function tryAndStore(app: App, changes: Tree, terminal: Terminal): Promise<Proposal> {
  let hasStarted = false;
  try {
    return await whileBooted(app, terminal, () => ((hasStarted = true), app.changeSettings(changes)));
  } catch (error) {
    const isOfStart = error instanceof BootwrightError && ['CHECK_FAILED', 'START_FAILED'].includes(error.code);
    if (hasStarted || !isOfStart) throw error;
    const proposal = await app.storeSettings(changes);
    terminal.error(
      wrap(error.code, 'The change was not tried, because the app did not start before it', error),
      'warning',
    );
    return proposal;
  }
}

/** Gives a function that says whether a module has got another version since, in the store or in a running process. */
async function watchVersions(store: Store, processes: Processes): Promise<() => Promise<boolean>> {
  async function versions(): Promise<Map<string, string | undefined>> {
    const running = (await processes.list()).flatMap(({ id, modules }) =>
      modules.filter(({ state }) => state === 'on').map(({ name, version }) => [`${name} in ${id}`, version] as const),
    );
    return new Map([...(await store.read()).map(({ name, version }) => [name, version] as const), ...running]);
  }
  const before = await versions();
  return async () =>
    [...(await versions())].some(([place, version]) => before.has(place) && before.get(place) !== version);
}

function restore(store: Store, { before, after }: Proposal): Promise<void> {
  return store.lock(async () => {
    const now = new Map(Object.entries(await store.readSettings!()));
    await store.writeSettings!(Object.fromEntries(withoutChange(now, before, after)));
  });
}
