import { within } from '../../async/deadline.js';
import type { BootwrightError } from '../../errors/error.js';
import { Reporter } from '../processes/reporter.js';
import type { Runtime, Session } from '../runtime.js';
import { Follower } from './follower.js';
import { followAndAnswer } from './requests.js';

const RETRY_AFTER = 500;
/** A posting ends with its process anyway, so a stop does not wait long for a silent store. */
const WITHDRAW_WITHIN = 1000;

/**
 * Connects a running app to the processes that share its store. The app hears of their changes, and reports its own
 * state.
 */
export class StoreWatch {
  readonly follower: Follower;
  readonly #runtime: Runtime;
  readonly #session: Session;
  readonly #inTurn: (work: () => Promise<void>) => Promise<void>;
  #reporter: Reporter | undefined;
  #end: (() => Promise<void>) | undefined;
  #queued = false;
  #retry: ReturnType<typeof setTimeout> | undefined;

  /** `inTurn` runs work between other switches, or drops it when the app is not running by then. */
  constructor(runtime: Runtime, session: Session, inTurn: (work: () => Promise<void>) => Promise<void>) {
    this.follower = new Follower(runtime, session);
    this.#runtime = runtime;
    this.#session = session;
    this.#inTurn = inTurn;
  }

  async open(isStarting: () => boolean): Promise<void> {
    const runtime = this.#runtime;
    this.#end = await runtime.records.watch(
      () => this.#queue(),
      (error) => runtime.report(error),
    );
    // An app that skips `ready` serves nobody. It is mostly one that a command has booted, so it posts no report.
    if (this.#session.ready && runtime.records.takesPostings) this.#reporter = new Reporter(runtime, isStarting);
    void this.report();
  }

  report(): Promise<void> | undefined {
    return this.#reporter?.update();
  }

  async close(): Promise<void> {
    const [end, reporter] = [this.#end, this.#reporter];
    this.#end = this.#reporter = undefined;
    clearTimeout(this.#retry);
    if (reporter) await within(WITHDRAW_WITHIN, reporter.withdraw(), () => {});
    await end?.();
  }

  /** A store that cannot be read is asked again until it can. The same failure is reported once. */
  #queue(lastFailure?: string): void {
    if (this.#queued) return;
    this.#queued = true;
    clearTimeout(this.#retry);
    void this.#inTurn(async () => {
      this.#queued = false;
      try {
        await followAndAnswer(this.#runtime, this.#session, this.follower, this.#reporter);
      } catch (thrown) {
        const error = thrown as BootwrightError;
        if (error.message !== lastFailure) this.#runtime.report(error);
        this.#retry = setTimeout(() => this.#queue(error.message), RETRY_AFTER);
      }
    });
  }
}
