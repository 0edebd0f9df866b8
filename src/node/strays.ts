// Catches the errors that nobody awaits: uncaught exceptions and unhandled rejections. Process managers and error
// trackers count the listeners of these events to decide whether to exit, so ours stay out of their way.

export interface Catcher {
  /** Says whether it has dealt with the error. It is called in the error's own async context. */
  readonly claim?: ((thrown: unknown, isRejection: boolean) => boolean) | undefined;
  /** Is called instead of Node's crash, for an error that no catcher has claimed and the app does not listen for. */
  readonly crash?: () => void;
  /** Takes the app's secrets out of an error before it is printed. */
  readonly redact?: (thrown: unknown) => unknown;
}

function ignore(): void {}

class Strays {
  readonly #catchers = new Set<Catcher>();

  add(catcher: Catcher): () => void {
    this.#catchers.add(catcher);
    this.#listen();
    return () => {
      this.#catchers.delete(catcher);
      this.#listen();
    };
  }

  /** Without a listener for rejections, Node raises them as exceptions. That is too late only for a claim. */
  readonly #listen = (): void => {
    const catchers = [...this.#catchers];
    process.off('uncaughtExceptionMonitor', this.#onException).off('unhandledRejection', this.#onRejection);
    process.stderr.off('error', ignore);
    if (catchers.length === 0) return;
    process.on('uncaughtExceptionMonitor', this.#onException);
    // If standard error is closed, printing a stray error would cause the next one, without end.
    process.stderr.on('error', ignore);
    if (catchers.some(({ claim }) => claim)) process.prependListener('unhandledRejection', this.#onRejection);
  };

  /** Node calls a monitor just before it looks for a listener. So the process survives if the monitor adds one. */
  readonly #onException = (thrown: unknown, origin: NodeJS.UncaughtExceptionOrigin): void => {
    const isClaimed = this.#isClaimed(thrown, origin === 'unhandledRejection');
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return;
    const crashes = isClaimed ? [] : [...this.#catchers].flatMap(({ crash }) => crash ?? []);
    if (!isClaimed && crashes.length === 0) return;
    process.once('uncaughtException', () => {
      if (!isClaimed) console.error([...this.#catchers].reduce((it, { redact }) => redact?.(it) ?? it, thrown));
      for (const crash of crashes) crash();
    });
  };

  readonly #onRejection = (thrown: unknown): void => {
    if (this.#isClaimed(thrown, true) || process.listenerCount('unhandledRejection') > 1) return;
    // The rejection is handed back to Node, which then does what `--unhandled-rejections` says.
    process.off('unhandledRejection', this.#onRejection);
    void Promise.reject(thrown);
    setImmediate(this.#listen);
  };

  #isClaimed(thrown: unknown, isRejection: boolean): boolean {
    return [...this.#catchers].some(({ claim }) => claim?.(thrown, isRejection));
  }
}

/** Installed copies share one set of listeners. Otherwise each would take the others' for the app's own. */
const STRAYS: unique symbol = Symbol.for('bootwright.strays');

/** Gives stray errors to the catcher, until the function that it returns is called. */
export function catchStrays(catcher: Catcher): () => void {
  return ((globalThis as { [STRAYS]?: Strays })[STRAYS] ??= new Strays()).add(catcher);
}
