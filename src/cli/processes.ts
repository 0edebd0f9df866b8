import { setTimeout as sleep } from 'node:timers/promises';
import { processesIn, type RunningProcess } from '../app/inspection/overview.js';
import { newId, type Request, type Task } from '../app/processes/report.js';
import { together, wrap } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';
import { BootwrightError, type Store } from '../index.js';
import type { Invocation } from './command.js';
import { counted, UsageError, type Terminal } from './terminal.js';

export const WAIT = {
  wait: { type: 'string', value: '<seconds>', summary: 'How long to wait for running processes; the default is 60' },
} as const;

const LOOK_EVERY = 25;
const SLOW_AFTER = 3000;

/** What one process made of a request. */
export interface Answer {
  readonly origin: string;
  readonly failure: string | null;
  /** Whether the failure is the process's own word. Otherwise it has not answered. */
  readonly isRefusal?: boolean;
}

/** The running processes that share the app's store, as far as the store can show them. */
export class Processes {
  #store: Store | undefined;
  readonly #terminal: Terminal;
  readonly #seconds: number;

  constructor(store: Store | undefined, { terminal, flags }: Invocation) {
    this.#store = store?.post && store.postings ? store : undefined;
    this.#terminal = terminal;
    this.#seconds = Number(flags.wait ?? 60);
    if (!(this.#seconds > 0)) throw new UsageError('--wait needs a number of seconds, more than 0.');
  }

  /** A command also works for a role that may read the records and not the reports. */
  async list(): Promise<RunningProcess[]> {
    try {
      return await this.#read();
    } catch (error) {
      this.#store = undefined;
      const headline = 'Running processes cannot be read from the store, so none is shown or waited for';
      this.#terminal.error(wrap('STORE_FAILED', headline, error), 'warning');
      return [];
    }
  }

  /** Gives every running process a task, and waits for their answers. One that starts later reads the store itself. */
  async ask(task: Task): Promise<Answer[]> {
    const asked = (await this.list()).filter((it) => this.#understands(it, task));
    if (asked.length === 0) return [];
    const store = this.#store!;
    const request: Request = { id: newId(), to: asked.map(({ id }) => id), ...task };
    const ignore = (): void => {};
    let unwatch: (() => Promise<void>) | undefined;
    try {
      unwatch = await store.watch(ignore, ignore);
      await store.post!(request.id, JSON.stringify(request));
      return await this.#answersTo(request, new Map(asked.map(({ id, origin }) => [id, origin])));
    } catch (error) {
      return asked.map(({ origin }) => ({ origin, failure: `It could not be asked: ${messageOf(error)}` }));
    } finally {
      await store.post!(request.id, undefined).catch(ignore);
      await unwatch?.();
    }
  }

  async #read(): Promise<RunningProcess[]> {
    return processesIn((await this.#store?.postings!()) ?? []);
  }

  /** A process passes over a request that its release does not know, so waiting for it would be in vain. */
  #understands({ origin, takesSettings }: RunningProcess, { kind }: Task): boolean {
    if (takesSettings || kind === 'follow' || kind === 'upgrade') return true;
    const message = `${origin} runs an older Bootwright, which keeps the settings that it started with.`;
    this.#terminal.error(new Error(message), 'warning');
    return false;
  }

  async #answersTo(request: Request, awaited: Map<string, string>): Promise<Answer[]> {
    const answers: Answer[] = [];
    const began = performance.now();
    for (let isSlow = false; awaited.size > 0 && performance.now() - began < this.#seconds * 1000;) {
      await sleep(LOOK_EVERY);
      const reports = await this.#read();
      for (const [id, origin] of awaited) {
        const report = reports.find((it) => it.id === id);
        const failure = report?.answers[request.id];
        if (!report) this.#terminal.error(new Error(`${origin} has gone without answering.`), 'warning');
        if (failure !== undefined) answers.push({ origin, failure, isRefusal: failure !== null });
        if (!report || failure !== undefined) awaited.delete(id);
      }
      if (isSlow || awaited.size === 0 || performance.now() - began < SLOW_AFTER || this.#terminal.json) continue;
      this.#terminal.note(`Waiting for ${[...awaited.values()].join(', ')}.`);
      isSlow = true;
    }
    const failure = `It did not answer within ${this.#seconds} s. It may be busy, and still get to it.`;
    return [...answers, ...[...awaited.values()].map((origin) => ({ origin, failure }))];
  }
}

/** Throws the failures among the answers, each with its process. */
export function expectAgreement(answers: readonly Answer[], headline: string, module: string | undefined): void {
  const errors = answers.flatMap(({ origin, failure }) =>
    failure === null ? [] : new BootwrightError('SWITCH_FAILED', `${origin}: ${failure}`, { module }),
  );
  const count = `${errors.length} of ${counted(answers.length, 'process', 'processes')} failed`;
  if (errors.length > 0) throw together('SWITCH_FAILED', `${headline} (${count})`, errors);
}
