// How `set`, `unset` and `upgrade` change stored settings, and see that the running processes follow.

import type { Proposal } from '../app/settings/proposal.js';
import { withoutChange } from '../app/settings/stored.js';
import { asText } from '../app/settings/text.js';
import { leavesOf, startsWith, type Tree } from '../container/wiring/trees.js';
import { wrap } from '../errors/error.js';
import { BootwrightError, type App, type ModuleRecord, type Store } from '../index.js';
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

/** Tries the changes on a booted app and stores them. If a running process then refuses them, they are taken back. */
export async function changeSettings(invocation: Invocation, app: App, store: Store, changes: Tree): Promise<Outcome> {
  const processes = new Processes(store, invocation);
  const records = await store.read();
  const proposal = await tryAndStore(app, changes, invocation.terminal);
  const { isChange, paths } = proposal;
  const modules = [...proposal.modules];
  if (modules.length === 0) return { isChange, followed: [] };

  const answers = await processes.ask({ kind: 'configure', modules, paths, retry: !isChange });
  // If this command has also upgraded a plugin, the old settings may not suit the new version.
  if (isChange && answers.some(({ isRefusal }) => isRefusal) && keepsVersions(records, await store.read())) {
    await takeBack(store, proposal);
    await processes.ask({ kind: 'configure', modules, paths: [], retry: false });
    expectAgreement(answers, 'A running process has refused the change, so it was taken back', modules[0]);
  }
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

function keepsVersions(before: readonly ModuleRecord[], after: readonly ModuleRecord[]): boolean {
  return before.every((old) => after.some(({ name, version }) => name === old.name && version === old.version));
}

function takeBack(store: Store, { before, after }: Proposal): Promise<void> {
  return store.lock(async () => {
    const now = new Map(Object.entries(await store.readSettings!()));
    await store.writeSettings!(Object.fromEntries(withoutChange(now, before, after)));
  });
}
