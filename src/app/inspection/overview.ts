import { postingsOf, type ProcessReport } from '../processes/report.js';
import type { Runtime } from '../runtime.js';
import type { ModuleState, ModuleStatus } from '../status.js';
import { installedVersion, isInstalled } from '../storage/records.js';
import type { ModuleRecord, Posting } from '../storage/store.js';

/** A module's status in this process, with what is installed, what is stored, and what other processes run. */
export interface ModuleOverview extends ModuleStatus {
  /** Whether it is one of the app's `plugins`, and not of its `modules`. */
  isPlugin: boolean;
  /** The version that is installed now. For a discovered plugin it may be newer than `version`. */
  installed: string | undefined;
  /** The version of its data. */
  stored: string | undefined;
  /** One for each running process, this one included. It is empty if the store does not show processes. */
  running: InProcess[];
}

/** A module in one running process. */
export interface InProcess {
  process: string;
  /** It is missing unless the module is on there. */
  version: string | undefined;
  state: ModuleState;
  error: string | undefined;
  /** The process's last failure if it was this module's, and else the module's last stray error. */
  lastFailure: { message: string; module?: string; at: string } | undefined;
}

export type RunningProcess = ProcessReport & { readonly origin: string };

export async function overview({ catalog, records, secrets }: Runtime): Promise<ModuleOverview[]> {
  // As for the reports themselves, an app must also work where they cannot be read.
  const postings = records.takesPostings ? await records.postings().catch(() => []) : [];
  const started = processesIn(postings).filter(({ isStarting }) => !isStarting);
  return catalog.entries.map((entry) => ({
    ...entry.statusWith(secrets.hide),
    isPlugin: entry.isPlugin,
    installed: entry.isListedCode ? (entry.listing.version ?? entry.version) : entry.version,
    stored: storedVersion(records.get(entry.name)),
    running: inProcesses(entry.name, started),
  }));
}

export function processesIn(postings: readonly Posting[]): RunningProcess[] {
  return postingsOf<ProcessReport>(postings, 'process')
    .map((it) => ({ ...it, origin: it.origin ?? `process ${it.id}` }))
    .toSorted((a, b) => a.id.localeCompare(b.id));
}

export function storedVersion(record: ModuleRecord | undefined): string | undefined {
  return isInstalled(record) ? installedVersion(record) : undefined;
}

export function inProcesses(module: string, processes: readonly RunningProcess[]): InProcess[] {
  return processes.map(({ origin, modules, lastFailure }) => {
    const { version, state = 'off', error, lastFailure: stray } = modules.find(({ name }) => name === module) ?? {};
    const own = lastFailure?.module === module ? lastFailure : stray && { ...stray, module };
    return { process: origin, version: state === 'on' ? version : undefined, state, error, lastFailure: own };
  });
}
