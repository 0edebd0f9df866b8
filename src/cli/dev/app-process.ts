import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { within } from '../../async/deadline.js';
import { ownFolder } from '../../node/own-package.js';
import type { Invocation } from '../command.js';
import { CHILD_VARIABLE, type FromChild, type ToChild } from './messages.js';

/** A process that has not answered in this long is taken to be in an endless loop. */
export const PATIENCE = 5000;

type Reply<T extends FromChild['type']> = Extract<FromChild, { type: T }>;

/** One process that runs the app, as the `dev` command sees it. Each reply is `undefined` if the process ends first. */
export class AppProcess {
  /** Resolves to its exit code. */
  readonly ended: Promise<number>;
  readonly checked: Promise<Reply<'checked'> | undefined>;
  readonly #child: ChildProcess;

  constructor({ cwd, flags }: Invocation, read: (file: string, stamp: string) => void) {
    const args = Object.entries(flags).map(([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`));
    const env = { ...process.env, [CHILD_VARIABLE]: '1' };
    const child = (this.#child = fork(join(ownFolder(), 'dist/bin.js'), ['dev', ...args], { cwd, env }));
    // The app's own code may send messages too.
    child.on('message', (message: FromChild | null) => message?.type === 'file' && read(message.file, message.stamp));
    this.ended = new Promise((resolve) =>
      child.on('error', () => resolve(1)).on('close', (code) => resolve(code ?? 1)),
    );
    this.checked = this.#reply('checked');
  }

  get isAlive(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  start(): void {
    this.#send({ type: 'start' });
  }

  apply(files: readonly string[]): Promise<Reply<'handled'> | undefined> {
    this.#send({ type: 'edited', files });
    return this.#reply('handled');
  }

  stop(): Promise<number> {
    void this.killIfStuck();
    this.#send({ type: 'stop' });
    return this.ended;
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
