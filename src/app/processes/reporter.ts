import type { BootwrightError } from '../../errors/error.js';
import type { Runtime } from '../runtime.js';
import { newId, postingsOf, type ProcessReport, type Request } from './report.js';

const MAX_MESSAGE = 2000;
const RETRY_AFTER = 1000;

/**
 * Keeps what the store shows of this process up to date, from a start until its stop. An app must also work where
 * nothing can be posted, such as under a database role that may not create the table. So a failure to post is not
 * published.
 */
export class Reporter {
  readonly #id = newId();
  readonly #runtime: Runtime;
  readonly #isStarting: () => boolean;
  #answers: Record<string, string | null> = {};
  #posted: string | undefined;
  #posting: Promise<void> = Promise.resolve();
  #isQueued = false;
  #isOpen = true;
  #pause = RETRY_AFTER;
  #retry: ReturnType<typeof setTimeout> | undefined;

  constructor(runtime: Runtime, isStarting: () => boolean) {
    this.#runtime = runtime;
    this.#isStarting = isStarting;
  }

  /** Resolves once the present state is posted, or could not be. Updates that come faster than posts share one. */
  update(): Promise<void> {
    if (this.#isQueued) return this.#posting;
    this.#isQueued = true;
    return (this.#posting = this.#posting.then(async () => {
      this.#isQueued = false;
      const text = this.#isOpen ? JSON.stringify(this.#report()) : undefined;
      if (text === this.#posted) return;
      clearTimeout(this.#retry);
      try {
        await this.#runtime.records.post(this.#id, text);
        this.#posted = text;
        this.#pause = RETRY_AFTER;
      } catch {
        // The write may have arrived all the same.
        this.#posted = '';
        if (this.#isOpen) this.#retry = inBackground(setTimeout(() => void this.update(), this.#pause));
        this.#pause = Math.min(2 * this.#pause, 60 * RETRY_AFTER);
      }
    }));
  }

  withdraw(): Promise<void> {
    this.#isOpen = false;
    clearTimeout(this.#retry);
    return this.update();
  }

  /** The requests to this process that it has not answered. It forgets its answers to those that have gone. */
  async requests(): Promise<Request[]> {
    const postings = await this.#runtime.records.postings().catch(() => undefined);
    if (!postings) return [];
    const all = postingsOf<Request>(postings, 'follow', 'upgrade', 'configure', 'reload');
    const requests = all.filter(({ to }) => to.includes(this.#id));
    this.#answers = Object.fromEntries(
      Object.entries(this.#answers).filter(([id]) => requests.some((it) => it.id === id)),
    );
    return requests.filter(({ id }) => !Object.hasOwn(this.#answers, id));
  }

  answer({ id }: Request, failure: BootwrightError | undefined): void {
    this.#answers = { ...this.#answers, [id]: failure ? this.#textOf(failure) : null };
  }

  #report(): ProcessReport {
    const { catalog, lastFailure } = this.#runtime;
    const modules = catalog.entries.map(({ name, version, state, failure, lastFailure: stray }) => ({
      name,
      version,
      state,
      error: failure && this.#textOf(failure.error),
      lastFailure: stray && { message: this.#textOf(stray.error), at: stray.at.toISOString() },
    }));
    return {
      kind: 'process',
      id: this.#id,
      isStarting: this.#isStarting(),
      takesSettings: true,
      modules,
      lastFailure: lastFailure && {
        message: this.#textOf(lastFailure.error),
        module: lastFailure.error.module,
        at: lastFailure.at.toISOString(),
      },
      answers: this.#answers,
    };
  }

  #textOf(error: BootwrightError): string {
    const message = this.#runtime.secrets.hide(error.message);
    return message.length > MAX_MESSAGE ? `${message.slice(0, MAX_MESSAGE)}…` : message;
  }
}

/** A timer must not keep a process alive that has nothing else to do. Only some runtimes have that notion. */
function inBackground<T>(timer: T): T {
  (timer as { unref?(): unknown }).unref?.();
  return timer;
}
