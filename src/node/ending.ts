import cluster from 'node:cluster';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const HOUR = 3_600_000;
/**
 * A terminal signals npm and the app, and npm passes its signal on. So within this time a repeat is the same signal.
 */
const REPEAT_WITHIN = 1000;
/** How long the listeners stay after a signal, at least. Without them its repeat would end the process. */
const LISTEN_FOR = 150;

/** Keeps the process alive, and listens for whatever asks it to end. */
export class Ending {
  /** Whether the process has been asked to end, as opposed to only its app. */
  isAsked = false;
  hasCrashed = false;
  readonly #stop: () => void;
  #first: { readonly signal: NodeJS.Signals; readonly at: number } | undefined;
  /** Signal listeners do not keep a process alive, and an app need not hold a socket or a timer. */
  readonly #keepAlive = setInterval(() => {}, HOUR);

  constructor(stop: () => void) {
    this.#stop = stop;
    for (const signal of SIGNALS) process.on(signal, this.#onSignal);
    if (cluster.isWorker) process.prependListener('disconnect', this.#onDisconnect);
  }

  readonly crash = (): void => {
    this.hasCrashed = true;
    process.exitCode = 1;
    this.#ask();
  };

  async outwaitRepeat(): Promise<void> {
    if (this.#first) await sleep(Math.max(0, this.#first.at + LISTEN_FOR - performance.now()));
  }

  close(): void {
    clearInterval(this.#keepAlive);
    for (const signal of SIGNALS) process.off(signal, this.#onSignal);
    process.off('disconnect', this.#onDisconnect);
    // The channel to the primary would keep a worker alive, with nothing left to do.
    if (cluster.isWorker) process.channel?.unref();
  }

  readonly #onSignal = (signal: NodeJS.Signals): void => {
    const first = this.#first;
    if (first?.signal === signal && performance.now() - first.at < REPEAT_WITHIN) return;
    if (first) process.exit(128 + constants.signals[signal]);
    this.#first = { signal, at: performance.now() };
    this.#ask();
  };

  /** If the primary has died, Node exits the worker at once, unless that worker is marked as leaving on purpose. */
  readonly #onDisconnect = (): void => {
    cluster.worker!.exitedAfterDisconnect = true;
    this.#ask();
  };

  #ask(): void {
    this.isAsked = true;
    this.#stop();
  }
}
