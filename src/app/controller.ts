import { withoutAmbientScope } from '../async/ambient.js';
import { runAs } from '../async/tracer.js';
import { Turns } from '../async/turns.js';
import { RegistryFace } from '../container/registry.js';
import { BootwrightError, together } from '../errors/error.js';
import { missingVersions, wiringFaults } from './changes/faults.js';
import { draw, type AppGraph } from './inspection/graph.js';
import { overview, type ModuleOverview } from './inspection/overview.js';
import { lifecycle } from './lifecycle/actions.js';
import { attempt } from './lifecycle/steps.js';
import { checkStart, clear, registerListed, start, startError, stop } from './operations/start.js';
import { StoreWatch } from './operations/store-watch.js';
import type { AppOptions } from './options.js';
import { notRunning, Runtime, type Session } from './runtime.js';
import { AppStatus, type ModuleStatus } from './status.js';
import type { AsyncContext } from './supervision/suspects.js';
import { Supervisor } from './supervision/supervisor.js';

/**
 * Decides what may happen when. Checks, starts, stops and switches take turns, in the order in which they are asked
 * for.
 */
export class Controller {
  readonly runtime: Runtime;
  readonly #turns = new Turns();
  #state: AppStatus['state'] = 'stopped';
  /** The stops that have been asked for and have not finished. */
  #stops = 0;
  /** The turns that have been asked for and have not ended. */
  #pending = 0;
  /** Lets a stop interrupt the starts and switches that came before it. */
  #untilStop = new AbortController();
  #current: { readonly session: Session; readonly watch: StoreWatch } | undefined;
  #supervisor: Supervisor | undefined;

  constructor(options: AppOptions) {
    const requestStop = (): void => void this.stop().catch((error: BootwrightError) => this.runtime.report(error));
    const stateNow = (): AppStatus['state'] => this.state;
    this.runtime = new Runtime(options, requestStop, () => void this.#current?.watch.report());
    new RegistryFace(this.runtime.root).bind(AppStatus).toValue({
      get state() {
        return stateNow();
      },
      modules: () => this.status(),
    });
  }

  get state(): AppStatus['state'] {
    return this.#state !== 'stopped' && this.#stops > 0 ? 'stopping' : this.#state;
  }

  status(): ModuleStatus[] {
    const { catalog, secrets } = this.runtime;
    return catalog.entries.map((entry) => entry.statusWith(secrets.hide));
  }

  check(): Promise<BootwrightError[]> {
    return this.#inTurn(async () => {
      const { runtime } = this;
      const problems = this.#state === 'stopped' ? await checkStart(runtime) : runningProblems(runtime);
      return [...problems, ...missingVersions(runtime)].map(runtime.secrets.hide);
    });
  }

  /** It never waits for a change, so that a page can ask while one is under way. */
  async overview(): Promise<ModuleOverview[]> {
    const { runtime } = this;
    if (this.#pending === 0) {
      await this.#inTurn(async () => {
        await runtime.catalog.refresh();
        if (this.#state === 'stopped') await runtime.records.refresh();
      });
    }
    return overview(runtime);
  }

  /** Runs `work` in its turn on the wiring of the modules that are on. If the app is stopped, a check makes that wiring. */
  onWiring<T>(names: readonly string[], work: () => Promise<T>): Promise<T> {
    if (this.state === 'running' || this.state === 'stopping') return this.inspect(names, work);
    return this.#inTurn(async () => {
      if (this.#state === 'stopped') await checkStart(this.runtime);
      return work();
    });
  }

  graph(): AppGraph {
    const { runtime } = this;
    const isUnused = this.#state === 'stopped' && runtime.modules.size === 0 && !runtime.engine.revisions.isChanging;
    if (isUnused) registerListed(runtime);
    return draw(runtime);
  }

  start(ready: boolean): Promise<void> {
    const session = { ready, signal: this.#untilStop.signal };
    return this.#inTurn(async () => {
      if (this.#state === 'running') return;
      const { runtime } = this;
      const began = performance.now();
      const watch = new StoreWatch(runtime, session, (work) =>
        this.#inTurn(async () => (this.state === 'running' && this.#current?.watch === watch ? work() : undefined)),
      );
      this.#state = 'starting';
      this.#current = { session, watch };
      clear(runtime);
      runtime.phases.startClock();
      runtime.records.heed(session.signal);
      runtime.publisher.publish(lifecycle.starting, {});
      try {
        await watch.open(() => this.#state === 'starting');
        await start(runtime, session, () => watch.follower.caughtUp());
      } catch (error) {
        // If a stop has cut the start short, that stop is next in turn. It undoes the start, and reports its own
        // failures.
        throw error === session.signal.reason ? error : await this.#undoStart(error);
      }
      this.#state = 'running';
      runtime.publisher.publish(lifecycle.started, { duration: performance.now() - began });
      await watch.report();
    });
  }

  stop(): Promise<void> {
    const untilStop = this.#untilStop;
    this.#untilStop = new AbortController();
    this.#stops++;
    // The stop takes its turn before the abort below, so that the abort's listeners find the app stopping.
    const stopped = this.#inTurn(async () => {
      const error = this.#state === 'stopped' ? undefined : await this.#takeDown();
      this.#stops--;
      if (error) throw error;
    });
    const reason = new BootwrightError('START_ABORTED', 'The app was told to stop before this could finish.');
    withoutAmbientScope(() => untilStop.abort(reason));
    return stopped;
  }

  /** Runs `work` in its turn on a running app, once the modules of these names are known. */
  inspect<T>(names: readonly string[], work: (session: Session) => Promise<T>): Promise<T> {
    // A request may be asking. If it waited for its turn behind the stop, the stop's drain would wait for it in turn.
    if (this.state === 'stopping')
      return Promise.reject(new BootwrightError('WRONG_STATE', 'The app is stopping, so nothing can be switched.'));
    return this.#inTurn(async () => {
      const { catalog } = this.runtime;
      if (this.#state !== 'running') throw notRunning();
      // This waits even if there is nothing to refresh, so that the work never runs on its caller's stack.
      await (names.every((name) => catalog.get(name)?.isLoaded) ? undefined : catalog.refresh());
      for (const name of names) catalog.require(name);
      return work(this.#current!.session);
    });
  }

  /** Like `inspect`, but under the store's lock, and after catching up with what other processes have done. */
  switch<T>(names: readonly string[], work: (session: Session) => Promise<T>): Promise<T> {
    return this.inspect(names, (session) =>
      this.runtime.records.locked(async () => {
        await this.#current!.watch.follower.follow(true);
        return work(session).catch((error: BootwrightError) => {
          this.runtime.noteFailure(error);
          throw error;
        });
      }),
    );
  }

  supervisor(context: AsyncContext): Supervisor {
    return (this.#supervisor ??= new Supervisor(this.runtime, context, (work) =>
      this.#inTurn(async () => (this.state === 'running' ? work(this.#current!.session) : undefined)),
    ));
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const run = async (): Promise<T> => {
      try {
        return await work();
      } catch (error) {
        throw this.runtime.secrets.hide(error);
      } finally {
        this.#pending--;
        void this.#current?.watch.report();
      }
    };
    const take = (): Promise<T> => this.#turns.take(run);
    this.#pending++;
    // The work is the app's own, whichever request or plugin has asked for it.
    return withoutAmbientScope(() => runAs(this.runtime.engine.stack.tracer, undefined, take));
  }

  async #undoStart(error: unknown): Promise<unknown> {
    const undoing = (await this.#takeDown())?.errors;
    if (!undoing || !(error instanceof BootwrightError)) return error;
    return startError([...(error.code === 'START_FAILED' ? error.errors! : [error]), ...undoing]);
  }

  async #takeDown(): Promise<BootwrightError | undefined> {
    const { runtime } = this;
    const began = performance.now();
    const failures: BootwrightError[] = [];
    this.#state = 'stopping';
    runtime.publisher.publish(lifecycle.stopping, {});
    await attempt(failures, () => this.#current!.watch.close());
    await stop(runtime, failures);
    runtime.records.heed(undefined);
    this.#state = 'stopped';
    const error =
      failures.length > 0 ? together('STOP_FAILED', 'The app has stopped, but not cleanly', failures) : undefined;
    runtime.publisher.publish(lifecycle.stopped, { duration: performance.now() - began, error });
    return error;
  }
}

function runningProblems(runtime: Runtime): BootwrightError[] {
  const failed = runtime.catalog.entries.flatMap(({ failure }) => failure ?? []);
  return [...wiringFaults(runtime), ...failed].map(({ error }) => error);
}
