import { BootwrightError, together } from '../errors/error.js';
import { assemble, registerAll } from './changes/assembly.js';
import { draw, type AppGraph } from './inspection/graph.js';
import { Follower } from './changes/follower.js';
import { lifecycle } from './lifecycle/actions.js';
import type { AppOptions } from './options.js';
import { attempt, close } from './lifecycle/phases.js';
import { unregisterAll, wiringFaults } from './changes/registration.js';
import type { Entry } from './modules/catalog.js';
import { BOOTED, READY } from './lifecycle/instance.js';
import { notRunning, Runtime } from './runtime.js';
import { start, startError } from './changes/start.js';
import { stop } from './changes/stop.js';
import { Turns } from '../async/turns.js';

/** Decides what may happen when. Checks, starts, stops and switches take turns, in the order they are asked for. */
export class Controller {
  readonly runtime: Runtime;
  readonly #turns = new Turns();
  readonly #follower: Follower;
  /** A start has begun and has not been undone. */
  #up = false;
  #running = false;
  /** Lets a stop interrupt the starts that came before it. */
  #life = new AbortController();

  constructor(options: AppOptions) {
    this.runtime = new Runtime(
      options,
      () => void this.stop().catch((error: BootwrightError) => this.runtime.report(error)),
    );
    this.#follower = new Follower(this.runtime, (work) =>
      this.#turns.take(async () => (this.#running ? work() : undefined)),
    );
  }

  check(): Promise<BootwrightError[]> {
    return this.#turns.take(async () => {
      const { runtime } = this;
      if (this.#up) {
        const failed = runtime.catalog.entries.flatMap(({ error }) => error ?? []);
        return [...wiringFaults(runtime).map(({ error }) => error), ...failed];
      }
      const { fatal, ofPlugins } = await assemble(runtime);
      const problems = [...fatal, ...ofPlugins];
      await this.#closeAll(problems);
      return problems;
    });
  }

  graph(): AppGraph {
    const { runtime } = this;
    if (runtime.runs.size === 0 && !this.#up) {
      registerAll(runtime);
      wiringFaults(runtime);
      void this.#closeAll([]);
    }
    return draw(runtime);
  }

  start(ready: boolean): Promise<void> {
    const { signal } = this.#life;
    return this.#turns.take(async () => {
      if (this.#running) return;
      const { runtime } = this;
      this.#up = true;
      unregisterAll(runtime);
      runtime.goal = ready ? READY : BOOTED;
      runtime.startedAt = performance.now();
      runtime.records.signal = signal;
      runtime.publish(lifecycle.starting, {});
      try {
        await this.#follower.watch();
        await start(runtime, signal, this.#follower);
      } catch (error) {
        // The stop that interrupted it is next in turn, and reports its own failures.
        throw error === signal.reason ? error : await this.#undoStart(error);
      }
      this.#running = true;
      runtime.publish(lifecycle.started, { duration: performance.now() - runtime.startedAt });
    });
  }

  stop(): Promise<void> {
    const reason = new BootwrightError('START_ABORTED', 'The app was told to stop before this could finish.');
    this.#life.abort(reason);
    this.#life = new AbortController();
    const starting = this.#up && !this.#running && !this.runtime.stopFailures;
    for (const run of this.runtime.runs.values()) if (starting || run.owner.pending) run.abort(() => reason);
    return this.#turns.take(async () => {
      const error = this.#up ? await this.#takeDown() : undefined;
      if (error) throw error;
    });
  }

  /** Runs a switch under the store's lock, after catching up with what other processes have done. */
  switch(name: string, change: (entry: Entry) => Promise<void>): Promise<void> {
    return this.#turns.take(async () => {
      const { catalog, records } = this.runtime;
      if (!this.#running) throw notRunning();
      if (!catalog.get(name)?.module) await this.runtime.refreshCatalog();
      catalog.require(name);
      await records.locked(async () => {
        await this.#follower.follow(true);
        await change(catalog.require(name));
      });
    });
  }

  async #undoStart(error: unknown): Promise<unknown> {
    const undoing = (await this.#takeDown())?.errors;
    if (!undoing || !(error instanceof BootwrightError)) return error;
    return startError([...(error.code === 'START_FAILED' ? error.errors! : [error]), ...undoing]);
  }

  async #takeDown(): Promise<BootwrightError | undefined> {
    const { runtime } = this;
    const began = performance.now();
    const failures: BootwrightError[] = (runtime.stopFailures = []);
    this.#running = false;
    runtime.publish(lifecycle.stopping, {});
    await attempt(failures, this.#follower.unwatch());
    await stop(runtime, failures);
    runtime.stopFailures = undefined;
    this.#up = false;
    const error =
      failures.length > 0 ? together('STOP_FAILED', 'The app has stopped, but not cleanly', failures) : undefined;
    runtime.publish(lifecycle.stopped, { duration: performance.now() - began, error });
    return error;
  }

  /** Ends the modules that were registered only to be looked at. */
  async #closeAll(failures: BootwrightError[]): Promise<void> {
    for (const run of [...this.runtime.runs.values()].toReversed()) await close(this.runtime, run, failures);
  }
}
