import type { ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { relative, resolve as resolvePath } from 'node:path';
import { within } from '../../async/deadline.js';
import { Turns } from '../../async/turns.js';
import { BootwrightError, type ErrorCode } from '../../index.js';
import { isInside } from '../../node/plugins/snapshot.js';
import type { Invocation } from '../command.js';
import { AppProcess, PATIENCE } from './app-process.js';
import { Launcher } from './launcher.js';
import type { Handled, Trial } from './messages.js';
import { Watcher } from './watcher.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const STUCK: unique symbol = Symbol('stuck');

/** Watches the app's files. It hands each edit to the app's process, and replaces that process where it must. */
export class DevLoop {
  readonly #invocation: Invocation;
  readonly #launcher: Launcher;
  /** The files and folders whose every change restarts the app: those of `--watch`, and of Node's `--env-file`. */
  readonly #restartsFor: readonly string[];
  readonly #turns = new Turns();
  readonly #edited = new Set<string>();
  readonly #added = new Set<string>();
  readonly #watcher: Watcher;
  readonly #processes = new Set<AppProcess>();
  #serving: AppProcess | undefined;
  /** What `check` found when the serving process began. */
  #problems = new Set<string>();
  /** When the latest edit or restart was begun. */
  #triedAt = Date.now();
  #hasEditFailed = false;
  /** An edit needs a restart, which has not worked yet. */
  #isRestartDue = false;
  #isEnding = false;
  #giveUpTrial: (() => void) | undefined;

  constructor(invocation: Invocation) {
    const { cwd, flags } = invocation;
    this.#invocation = invocation;
    this.#launcher = new Launcher(invocation);
    const watched = ((flags.watch ?? []) as string[]).map((path) => resolvePath(cwd, path));
    for (const path of watched.filter((it) => !existsSync(it)))
      this.#tell('watching', `${relative(cwd, path)} does not exist. It is watched all the same.`);
    this.#restartsFor = [...watched, ...this.#launcher.envFiles];
    this.#watcher = new Watcher((files, added) => {
      for (const file of files) this.#edited.add(file);
      for (const file of added) this.#added.add(file);
      this.#giveUpTrial?.();
      void this.#turns.take(() => this.#handleEdits().finally(() => this.#noteWhetherWaiting()));
    });
    for (const path of this.#restartsFor) this.#watcher.addTree(path);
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
    void this.#turns.take(() => this.#restart().finally(() => this.#noteWhetherWaiting()));
    const codes = await Promise.all(await ending);
    for (const signal of SIGNALS) process.off(signal, end);
    this.#watcher.close();
    return Math.max(0, ...codes);
  }

  get #hasEdits(): boolean {
    return this.#edited.size + this.#added.size > 0;
  }

  async #handleEdits(): Promise<void> {
    if (!this.#hasEdits || this.#isEnding) return;
    const handled = await this.#applyEdits();
    this.#hasEditFailed = handled?.failure !== undefined;
    this.#noteWhetherWaiting();
    const worksAfresh = handled?.trial && (await this.#worksAfresh(handled.trial, handled.failure!));
    const reason = worksAfresh ? 'that edit fails only in the running process' : handled?.restart;
    if (handled && reason === undefined) return;
    this.#tell('restarting', handled ? `Restarting, because ${reason}.` : 'Starting again.');
    await this.#restart();
  }

  /** Gives nothing if no process could take the edits. */
  async #applyEdits(): Promise<Handled | undefined> {
    const [files, added] = [[...this.#edited], [...this.#added]];
    this.#beginAttempt();
    const serving = this.#serving;
    if (this.#isRestartDue || !serving?.isAlive) return undefined;
    const watched = files.find((file) => this.#restartsFor.some((path) => isInside(file, path)));
    if (watched !== undefined) return { restart: `${relative(this.#invocation.cwd, watched)} has changed` };
    const reply = await this.#patiently(serving.apply(files, added), () => serving.killIfStuck());
    return reply === STUCK ? { restart: 'the app has not finished with an edit' } : reply;
  }

  /**
   * Whether the edit works in a process of its own. A package may refuse to take the same model twice, and
   * Node keeps much of what it has read. A further edit ends the trial, since it may work in place.
   */
  async #worksAfresh(plan: Trial, failure: string): Promise<boolean> {
    if (this.#hasEdits || this.#isEnding) return false;
    const trial = this.#follow(this.#launcher.trial(plan));
    void trial.crashed.then((reply) => {
      if (reply && !failure.includes(reply.cause))
        this.#tell('failed', `A new process fails too, but with: ${reply.cause}`);
    });
    const outcome = async (): Promise<boolean> => {
      const problems = (await trial.checked)?.problems;
      if (!problems || problems.some(({ message }) => !this.#problems.has(message))) return false;
      trial.start();
      return (await trial.ended) === 0 && trial.failed?.every((it) => this.#serving?.failed?.includes(it)) === true;
    };
    const givenUp = new Promise<boolean>((resolve) => (this.#giveUpTrial = () => resolve(false)));
    const works = await Promise.race([outcome(), givenUp]);
    trial.abandon();
    return works && !this.#watcher.look() && !this.#hasEdits;
  }

  /** Gives up on a slow reply once another edit is waiting, or `isStuck` says so. */
  async #patiently<T>(reply: Promise<T>, isStuck?: () => Promise<boolean>): Promise<T | typeof STUCK> {
    for (;;) {
      const outcome = await within<T | typeof STUCK>(PATIENCE, reply, () => STUCK);
      if (outcome !== STUCK || this.#hasEdits || (await isStuck?.())) return outcome;
    }
  }

  /** The old process is stopped only once the new one has loaded the app, and found nothing new wrong with it. */
  async #restart(): Promise<void> {
    if (this.#isEnding) return;
    this.#isRestartDue = true;
    this.#beginAttempt();
    const next = this.#follow(this.#launcher.app(!this.#serving?.isAlive));
    const checked = await this.#patiently(next.checked);
    if (checked === STUCK) return next.signal('SIGKILL');
    const problems = checked?.problems;
    const old = this.#serving?.isAlive ? this.#serving : undefined;
    const fresh = (old && problems?.filter(({ message }) => !this.#problems.has(message))) ?? [];
    for (const { code, message } of fresh)
      this.#invocation.terminal.error(new BootwrightError(code as ErrorCode, message));
    if (!problems || fresh.length > 0) {
      await next.stop();
      return this.#tell('failed', old ? 'The old code serves on.' : 'Waiting for an edit.');
    }

    this.#serving = undefined;
    await old?.stop();
    if (this.#isEnding) return;
    this.#problems = new Set(problems.map(({ message }) => message));
    this.#isRestartDue = this.#hasEditFailed = false;
    this.#serving = next;
    next.start();
  }

  /** The attempt takes in all that has been written by now. */
  #beginAttempt(): void {
    this.#edited.clear();
    this.#added.clear();
    this.#triedAt = Date.now();
    this.#watcher.wantCodeSince(undefined);
  }

  /** While something has failed, a file that the app has never asked for may be what it lacks. */
  #noteWhetherWaiting(): void {
    const serving = this.#serving;
    const isWaiting = this.#isRestartDue || this.#hasEditFailed || !serving?.isAlive || !!serving.failed?.length;
    this.#watcher.wantCodeSince(isWaiting ? this.#triedAt : undefined);
  }

  #follow(child: ChildProcess): AppProcess {
    const followed: AppProcess = new AppProcess(child, {
      read: (file, stamp) => this.#watcher.add(file, stamp),
      changed: () => followed === this.#serving && this.#noteWhetherWaiting(),
    });
    this.#processes.add(followed);
    void followed.ended.then(() => {
      this.#processes.delete(followed);
      if (followed !== this.#serving) return;
      this.#noteWhetherWaiting();
      this.#tell('ended', 'The app is not running. It starts again at the next edit.');
    });
    return followed;
  }

  #tell(event: string, message: string): void {
    if (!this.#isEnding) this.#invocation.terminal.tell({ event, message }, message);
  }
}
