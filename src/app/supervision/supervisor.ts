import { BootwrightError } from '../../errors/error.js';
import { stackOf } from '../../errors/thrown.js';
import { lostNeed } from '../changes/faults.js';
import type { Entry } from '../modules/catalog.js';
import type { Module } from '../modules/module.js';
import { restart, switchOff } from '../operations/switches.js';
import type { RestartLimit } from '../options.js';
import type { Runtime, Session } from '../runtime.js';
import { Suspects, type AsyncContext, type Suspect } from './suspects.js';

/** The method of an app that gives its supervisor. `run` may be of another installed copy. */
export const SUPERVISOR: unique symbol = /* @__PURE__ */ Symbol.for('bootwright.supervisor');

/** Runs work between other switches, or drops it if the app is not running by then. */
type InTurn = (work: (session: Session) => Promise<void>) => Promise<void>;

/** Deals with the errors that plugins leave behind: uncaught exceptions and unhandled rejections. */
export class Supervisor {
  readonly #runtime: Runtime;
  readonly #suspects: Suspects;
  readonly #inTurn: InTurn;
  /** The suspects of the errors that wait for their turn. A burst of errors causes one restart. */
  readonly #waiting = new Set<Suspect>();
  /** When each plugin was restarted. New code starts with a clean slate. */
  readonly #restarts = new WeakMap<Module, number[]>();

  /** From now on the app's code runs in the async context of its owner. */
  constructor(runtime: Runtime, context: AsyncContext, inTurn: InTurn) {
    this.#runtime = runtime;
    this.#suspects = new Suspects(runtime, context);
    this.#inTurn = inTurn;
    runtime.engine.setTracer(this.#suspects);
  }

  /**
   * If the error is traced to a plugin, this publishes it and says so. With a `limit` it also restarts that plugin. It
   * must be called in the error's own async context.
   */
  take(thrown: unknown, isRejection: boolean, limit?: Partial<RestartLimit>): boolean {
    const traced = this.#suspects.trace(thrown, isRejection);
    if (!traced) return false;
    const { entry, suspect } = traced;
    const kind = isRejection ? 'an unhandled rejection' : 'an uncaught exception';
    const message = `Plugin "${entry.name}" caused ${kind}: ${stackOf(thrown)}`;
    const error = new BootwrightError('MODULE_FAILED', message, { module: entry.name, cause: thrown });
    entry.lastFailure = { error, at: new Date() };
    this.#runtime.report(error);
    if (limit && suspect && !this.#waiting.has(suspect)) this.#queue(entry, suspect, error, limit);
    return true;
  }

  /** Whether the suspect is still current shows only in the turn, since a start or a switch may be under way. */
  #queue(entry: Entry, suspect: Suspect, error: BootwrightError, limit: Partial<RestartLimit>): void {
    this.#waiting.add(suspect);
    void this.#inTurn(async (session) => {
      if (this.#suspects.isCurrent(suspect)) await this.#recover(session, entry, error, limit);
    })
      .catch((failure: BootwrightError) => this.#runtime.report(failure))
      .finally(() => this.#waiting.delete(suspect));
  }

  async #recover(session: Session, entry: Entry, error: BootwrightError, limit: Partial<RestartLimit>): Promise<void> {
    const { restarts = 3, within = 60_000 } = limit;
    const { definition } = this.#runtime.modules.get(entry)!;
    const now = performance.now();
    const recent = (this.#restarts.get(definition) ?? []).filter((at) => now - at < within);
    this.#restarts.delete(definition);
    if (recent.length >= restarts)
      return this.#giveUp(session, entry, `it has used up its limit of restarts, ${restarts} in ${within} ms`, error);
    try {
      await restart(this.#runtime, session, entry);
      this.#restarts.set(definition, [...recent, now]);
    } catch (failure) {
      if (!session.signal.aborted) await this.#giveUp(session, entry, 'its restart failed', failure as BootwrightError);
    }
  }

  /** Takes the plugin down in this process, with the modules that need it. Their records stay. */
  async #giveUp(session: Session, entry: Entry, why: string, last: BootwrightError): Promise<void> {
    const runtime = this.#runtime;
    const { modules } = runtime;
    const message = `Plugin "${entry.name}" is down until it is activated or upgraded, because ${why}. ${last.message}`;
    const error = new BootwrightError('MODULE_FAILED', message, { module: entry.name, cause: last.cause ?? last });
    const instance = modules.get(entry);
    if (!instance) return runtime.report(last);
    const own = { instance, error };
    const failures = [...modules.withDependants([instance])].map((it) =>
      it === instance ? own : lostNeed(runtime, it, [own]),
    );
    try {
      await switchOff(runtime, session, { recording: 'follow', off: [entry], cascade: true });
    } finally {
      const down = failures.filter((failure) => !modules.has(failure.instance));
      for (const { instance: lost, ...failure } of down) lost.entry.fail(failure);
      for (const failure of down) runtime.report(failure.error);
    }
  }
}
