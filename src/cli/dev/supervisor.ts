import { within } from '../../async/deadline.js';
import { Turns } from '../../async/turns.js';
import { BootwrightError, type ErrorCode } from '../../index.js';
import type { Invocation } from '../command.js';
import { AppProcess, PATIENCE } from './app-process.js';
import { Watcher } from './watcher.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const STUCK: unique symbol = Symbol('stuck');

/** Watches the app's files. It hands each edit to the app's process, and replaces that process where it must. */
export class Supervisor {
  readonly #invocation: Invocation;
  readonly #turns = new Turns();
  readonly #edited = new Set<string>();
  readonly #watcher = new Watcher((files) => {
    for (const file of files) this.#edited.add(file);
    void this.#turns.take(() => this.#handleEdits());
  });
  readonly #processes = new Set<AppProcess>();
  #serving: AppProcess | undefined;
  /** What `check` found when the serving process began. */
  #problems = new Set<string>();
  /** An edit needs a restart, which has not worked yet. */
  #isRestartDue = false;
  #isEnding = false;

  constructor(invocation: Invocation) {
    this.#invocation = invocation;
  }

  /** Runs until a signal, and resolves to the exit code of the app's process. */
  async run(): Promise<number> {
    let end!: (signal: NodeJS.Signals) => void;
    const ending = new Promise<Array<Promise<number>>>((resolve) => {
      end = (signal) => {
        this.#isEnding = true;
        for (const it of this.#processes) it.signal(signal);
        resolve([...this.#processes].map((it) => (it === this.#serving ? it.ended : it.ended.then(() => 0))));
      };
    });
    for (const signal of SIGNALS) process.on(signal, end);
    void this.#turns.take(() => this.#restart());
    const codes = await Promise.all(await ending);
    for (const signal of SIGNALS) process.off(signal, end);
    this.#watcher.close();
    return Math.max(0, ...codes);
  }

  async #handleEdits(): Promise<void> {
    const files = [...this.#edited];
    this.#edited.clear();
    if (files.length === 0 || this.#isEnding) return;
    const serving = this.#isRestartDue || !this.#serving?.isAlive ? undefined : this.#serving;
    const reply = serving && (await this.#patiently(serving.apply(files), () => serving.killIfStuck()));
    const handled = reply === STUCK ? { restart: 'the app has not finished with an edit', hasFailed: true } : reply;
    this.#watcher.wantsNewFiles = handled?.hasFailed === true;
    if (handled && handled.restart === undefined) return;
    this.#tell('restarting', handled ? `Restarting, because ${handled.restart}.` : 'Starting again.');
    await this.#restart();
  }

  /** Gives up on a slow reply once another edit is waiting, or `isStuck` says so. */
  async #patiently<T>(reply: Promise<T>, isStuck?: () => Promise<boolean>): Promise<T | typeof STUCK> {
    for (;;) {
      const outcome = await within<T | typeof STUCK>(PATIENCE, reply, () => STUCK);
      if (outcome !== STUCK || this.#edited.size > 0 || (await isStuck?.())) return outcome;
    }
  }

  /** The old process is stopped only once the new one has loaded the app, and found nothing new wrong with it. */
  async #restart(): Promise<void> {
    if (this.#isEnding) return;
    this.#isRestartDue = true;
    // The new process reads them all.
    this.#edited.clear();
    const next = new AppProcess(this.#invocation, (file, stamp) => this.#watcher.add(file, stamp));
    this.#processes.add(next);
    void next.ended.then(() => {
      this.#processes.delete(next);
      if (next === this.#serving) this.#tell('ended', 'The app is not running. It starts again at the next edit.');
    });
    const checked = await this.#patiently(next.checked);
    if (checked === STUCK) return next.signal('SIGKILL');
    const problems = checked?.problems;
    const old = this.#serving?.isAlive ? this.#serving : undefined;
    const fresh = (old && problems?.filter(({ message }) => !this.#problems.has(message))) ?? [];
    for (const { code, message } of fresh)
      this.#invocation.terminal.error(new BootwrightError(code as ErrorCode, message));
    this.#watcher.wantsNewFiles = !problems || fresh.length > 0;
    if (!problems || fresh.length > 0) {
      await next.stop();
      return this.#tell('failed', old ? 'The old code serves on.' : 'Waiting for an edit.');
    }

    this.#serving = undefined;
    await old?.stop();
    if (this.#isEnding) return;
    this.#problems = new Set(problems.map(({ message }) => message));
    this.#isRestartDue = false;
    this.#serving = next;
    next.start();
  }

  #tell(event: string, message: string): void {
    if (!this.#isEnding) this.#invocation.terminal.tell({ event, message }, message);
  }
}
