import { AsyncLocalStorage, createHook, executionAsyncId } from 'node:async_hooks';
import timers from 'node:timers/promises';

/** A test may have faked the timers by the time that this is used. */
const sleep = timers.setTimeout;

/** Node's names for the resources that last until someone ends them. */
const KINDS: Readonly<Record<string, string>> = {
  Timeout: 'timer',
  TCPSERVERWRAP: 'server',
  PIPESERVERWRAP: 'server',
  TCPWRAP: 'socket',
  PIPEWRAP: 'socket or pipe',
  UDPWRAP: 'UDP socket',
  FSEVENTWRAP: 'file watcher',
  STATWATCHER: 'file watcher',
  PROCESSWRAP: 'child process',
  WORKER: 'worker thread',
};

/** Closing takes a moment. */
const [LOOK_EVERY, LOOKS] = [25, 20];
/**
 * Node keeps idle connections, and the timers of signals and of its cached Date header, for reuse or until they expire.
 */
const NODES_OWN = /node:(internal\/deps\/undici|_http_agent|internal\/abort_controller|internal\/http)/;

interface Origin {
  /** The line that made it. */
  readonly place: string | undefined;
  /** Whether Node or a library made it for its own use. */
  readonly isIndirect: boolean;
}

interface Resource {
  hasRef?(): boolean;
  unref?(): unknown;
}

type Listener = (...args: unknown[]) => void;

/**
 * Notes what some work opens, however much later, and tells what of that is still open. Other tests may run meanwhile.
 */
export class Leftovers {
  readonly #isWatched = new AsyncLocalStorage<true>();
  readonly #origins = new Map<number, Origin>();
  readonly #open = new Map<number, Origin & { readonly kind: string; readonly resource: Resource }>();
  readonly #listeners: Array<Origin & { readonly event: string; readonly listener: Listener }> = [];
  /** Whether the work has begun something since the last look. What it did not wait for may yet open more. */
  #isBusy = true;
  readonly #hook = createHook({
    init: (id, type, _, resource) => {
      if (type === 'PROMISE' || !this.#isWatched.getStore()) return;
      this.#isBusy = true;
      const own = originHere();
      // A server opens its socket some ticks after it was told to listen. A timer that Node sets then is its own.
      const origin = own.place || type === 'Timeout' ? own : (this.#origins.get(executionAsyncId()) ?? own);
      this.#origins.set(id, origin);
      if (KINDS[type]) this.#open.set(id, { ...origin, kind: KINDS[type], resource });
    },
    destroy: (id) => void (this.#open.delete(id), this.#origins.delete(id)),
  });
  readonly #noteListener = (event: string, listener: Listener): void => {
    if (this.#isWatched.getStore()) this.#listeners.push({ ...originHere(), event, listener });
  };

  constructor() {
    // Node opens these at their first use, which may be a plugin's console.log.
    for (const name of ['stdout', 'stderr']) Reflect.get(process, name);
    this.#hook.enable();
    process.on('newListener', this.#noteListener);
  }

  watch<T>(work: () => Promise<T>): Promise<T> {
    return this.#isWatched.run(true, work);
  }

  /** Passes over what `work` itself opens, but watches what comes of that later, such as the requests to a server. */
  async around<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.watch(work);
    } finally {
      this.#open.clear();
      this.#listeners.length = 0;
    }
  }

  /** What is still open, after it has had a moment to close. */
  async look(): Promise<string[]> {
    for (let look = 0; look < LOOKS && (this.#isBusy || this.#stillOpen().length > 0); look++) {
      this.#isBusy = false;
      await sleep(LOOK_EVERY);
    }
    const listeners = this.#listeners
      .filter(({ isIndirect, event, listener }) => !isIndirect && process.listenerCount(event, listener) > 0)
      .map(({ event, place }) => ({ kind: `listener for the process's "${String(event)}" event`, place }));
    const left = [...this.#stillOpen(), ...listeners];
    return [...new Set(left.map(({ kind, place }) => `A ${kind}${place ? `, from ${place}` : ''}`))];
  }

  /** Looks, and ends the watch. What is left no longer keeps the process alive, so that a failed test can end. */
  async collect(): Promise<string[]> {
    const left = await this.look();
    this.#hook.disable();
    this.#isWatched.disable();
    process.off('newListener', this.#noteListener);
    for (const { resource } of this.#stillOpen()) resource.unref?.();
    return left;
  }

  #stillOpen(): Array<Origin & { kind: string; resource: Resource }> {
    return [...this.#open.values()].filter(({ isIndirect, resource }) => !isIndirect || resource.hasRef?.() === true);
  }
}

function originHere(): Origin {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 40;
  const stack = (new Error('Here').stack ?? '').split('\n');
  Error.stackTraceLimit = limit;
  // Above the code that we look for are our own frames, and those of tools that have wrapped `process.emit`.
  const frames = stack.slice(
    Math.max(
      3,
      stack.findIndex((frame) => frame.includes('_addListener')),
    ),
  );
  const places = frames.flatMap(
    (frame) => /(?:\(|at (?:async )?(?!.*\())(?!node:)(.+:\d+:\d+)\)?$/.exec(frame)?.[1] ?? [],
  );
  const [nearest] = places;
  const above = frames.slice(0, nearest ? frames.findIndex((frame) => frame.includes(nearest)) : undefined);
  return {
    place: places.find((it) => !it.includes('node_modules')) ?? nearest,
    isIndirect: !nearest || nearest.includes('node_modules') || above.some((frame) => NODES_OWN.test(frame)),
  };
}
