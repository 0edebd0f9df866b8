import type { ChildProcess } from 'node:child_process';
import { within } from '../../async/deadline.js';
import type { FromChild, ToChild } from './messages.js';

/** A process that has not answered in this long is taken to be in an endless loop. */
export const PATIENCE = 5000;

interface Listener {
  /** The process has read or looked for a file, which had this stamp. */
  read(file: string, stamp: string): void;
  /** The list of its failed modules may have changed. */
  changed(): unknown;
}

type Reply<T extends FromChild['type']> = Extract<FromChild, { type: T }>;

/** One process that runs the app, as the `dev` command sees it. Each reply is `undefined` if the process ends first. */
export class AppProcess {
  /** Resolves to its exit code. */
  readonly ended: Promise<number>;
  readonly checked: Promise<Reply<'checked'> | undefined>;
  readonly crashed: Promise<Reply<'crashed'> | undefined>;
  /** The modules that have failed in it, once it has started. */
  failed: readonly string[] | undefined;
  readonly #child: ChildProcess;
  #isStarted = false;

  constructor(child: ChildProcess, listener: Listener) {
    this.#child = child;
    // The app's own code may send messages too.
    child.on('message', (message: FromChild | null) => {
      if (message?.type === 'file') listener.read(message.file, message.stamp);
      if (message?.type !== 'running') return;
      this.failed = message.failed;
      listener.changed();
    });
    this.ended = new Promise((resolve) =>
      child.on('error', () => resolve(1)).on('close', (code) => resolve(code ?? 1)),
    );
    this.checked = this.#reply('checked');
    this.crashed = this.#reply('crashed');
  }

  get isAlive(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  start(): void {
    this.#isStarted = true;
    this.#send({ type: 'start' });
  }

  apply(files: readonly string[], added: readonly string[]): Promise<Reply<'handled'> | undefined> {
    this.#send({ type: 'edited', files, added });
    return this.#reply('handled');
  }

  stop(): Promise<number> {
    void this.killIfStuck();
    this.#send({ type: 'stop' });
    return this.ended;
  }

  /** Ends it without waiting. One that has not been started has nothing to shut down. */
  abandon(): void {
    if (!this.#isStarted) this.#child.kill('SIGKILL');
    else if (this.isAlive) void this.stop();
  }

  signal(signal: NodeJS.Signals): void {
    void this.killIfStuck();
    this.#child.kill(signal);
  }

  /** Says whether it was. Such a process can heed neither a message nor a signal that it listens for. */
  killIfStuck(): Promise<boolean> {
    this.#send({ type: 'ping' });
    const answered = this.#reply('pong').then(() => false);
    return within(PATIENCE, answered, () => this.#child.kill('SIGKILL'));
  }

  #send(message: ToChild): void {
    this.#child.send(message, () => {});
  }

  #reply<T extends FromChild['type']>(type: T): Promise<Reply<T> | undefined> {
    return new Promise((resolve) => {
      const hear = (message: FromChild | null): void => {
        if (message?.type !== type) return;
        this.#child.off('message', hear);
        resolve(message as Reply<T>);
      };
      this.#child.on('message', hear);
      void this.ended.then(() => resolve(undefined));
    });
  }
}
