import { uninstalledRecord } from '../app/storage/records.js';
import { didYouMean } from '../errors/suggest.js';
import { BootwrightError, type AppOptions, type Store } from '../index.js';
import { loadOptions, type Invocation } from './command.js';
import { Processes } from './processes.js';
import { FORGETFUL, forgets } from './stored-app.js';
import { CommandError, inert, UsageError } from './terminal.js';

/** A process may be stuck in the very plugin that is being switched off, so the usual wait is too long. */
const WAIT_SECONDS = '5';

/** `deactivate --force`: records a module as off. It runs no module's code, and so works whatever that code does. */
export async function forceOff(invocation: Invocation): Promise<number> {
  const { terminal, argument: name, flags } = invocation;
  const rival = ['cascade', 'dry-run'].find((flag) => flags[flag]);
  if (rival) throw new UsageError(`--force loads no module, so it cannot be combined with --${rival}.`);
  const options = await loadOptions(invocation);
  if (forgets(options)) throw new CommandError(FORGETFUL);
  const wait = flags.wait ?? WAIT_SECONDS;
  const processes = new Processes(options.store, { ...invocation, flags: { wait } });
  const wasOn = await underLock(options.store!, Number(wait), () => recordAsOff(options, name));

  const answers = await processes.ask({ kind: 'follow', modules: [name], retry: !wasOn });
  for (const { origin, failure } of answers)
    if (failure !== null)
      terminal.error(new CommandError(`${origin} has not followed, so restart it. ${failure}`), 'warning');
  const followed = answers.flatMap(({ origin, failure }) => (failure === null ? origin : []));
  terminal.result(
    { state: 'off', switched: wasOn ? [name] : [], ...(followed.length > 0 && { followed }) },
    wasOn ? `Recorded "${inert(name)}" as off. Its deactivate hook has not run.` : `"${inert(name)}" is off already.`,
  );
  return 0;
}

async function underLock<T>(store: Store, seconds: number, work: () => Promise<T>): Promise<T> {
  const signal = AbortSignal.timeout(Math.min(Math.ceil(seconds * 1000), 2 ** 31 - 1));
  try {
    return await store.lock(work, signal);
  } catch (error) {
    if (!signal.aborted || error !== signal.reason) throw error;
    const message = `Another process has held the store's lock for ${seconds} s, so nothing was changed. If it is stuck in a hook, kill it first.`;
    throw new BootwrightError('TIMEOUT', message);
  }
}

/** Says whether the module was on. */
async function recordAsOff({ store, modules = [], plugins = [] }: AppOptions, name: string): Promise<boolean> {
  const records = await store!.read();
  const record = records.find((it) => it.name === name);
  if (record?.on === false) return false;
  if (record || modules.some((it) => it.name === name)) {
    // A listed module without a record has never been installed.
    await store!.write([record ? { ...record, on: false } : uninstalledRecord(name)]);
    return true;
  }
  const names = [...records, ...modules, ...(typeof plugins === 'function' ? await plugins() : plugins)].map(
    (it) => it.name,
  );
  if (names.includes(name)) return false;
  throw new BootwrightError('UNKNOWN_MODULE', `There is no module named "${name}".${didYouMean(name, names)}`, {
    module: name,
  });
}
