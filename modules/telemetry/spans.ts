import type * as Api from '@opentelemetry/api';

/** Something that has ended. Times are those of `performance.now()`; without `start`, it has ended just now. */
export interface Ended {
  readonly name: string;
  readonly start?: number;
  readonly duration: number;
  readonly error?: Error | undefined;
  readonly attributes?: Api.Attributes;
}

type Timed = Ended & { readonly start: number };

/** A switch that fails announces no end. What it left is sent once no phase has run for this long. */
const QUIET = 10_000;

/** The app announces an operation only at its end. So its parts are kept until then, and sent with it as their parent. */
export class Spans {
  readonly #api: typeof Api;
  readonly #tracer: Api.Tracer;
  #phases: Timed[] = [];
  #builds: Timed[] = [];
  #running = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(api: typeof Api, tracer: Api.Tracer) {
    this.#api = api;
    this.#tracer = tracer;
  }

  /** A phase has begun. */
  expect(): void {
    this.#running++;
    clearTimeout(this.#timer);
  }

  addPhase(phase: Ended): void {
    this.#phases.push(timed(phase));
    this.#running = Math.max(0, this.#running - 1);
    clearTimeout(this.#timer);
    if (this.#running === 0) this.#timer = setTimeout(() => this.conclude(undefined), QUIET).unref();
  }

  /** A build outside any operation goes under the span that is active, such as that of the request that set it off. */
  addBuild(build: Ended): void {
    const isBetweenPhases = this.#phases.length > 0 && !this.#api.trace.getActiveSpan();
    if (this.#running > 0 || isBetweenPhases) this.#builds.push(timed(build));
    else this.#send(timed(build), this.#api.context.active());
  }

  conclude(operation: Ended | undefined): void {
    clearTimeout(this.#timer);
    const root = this.#api.ROOT_CONTEXT;
    const whole = operation && timed(operation);
    const sent: Array<[Timed, Api.Context]> = whole ? [[whole, this.#send(whole, root)]] : [];
    const around = (part: Timed): Api.Context | undefined =>
      sent.findLast(([{ start, duration }]) => start <= middleOf(part) && middleOf(part) <= start + duration)?.[1];
    sent.push(...this.#phases.map((phase): [Timed, Api.Context] => [phase, this.#send(phase, around(phase) ?? root)]));
    for (const build of this.#builds) this.#send(build, around(build) ?? root);
    [this.#phases, this.#builds] = [[], []];
  }

  #send({ name, start, duration, error, attributes = {} }: Timed, parent: Api.Context): Api.Context {
    const startTime = Date.now() - (performance.now() - start);
    const span = this.#tracer.startSpan(name, { startTime, attributes }, parent);
    if (error)
      span
        .setStatus({ code: this.#api.SpanStatusCode.ERROR, message: error.message })
        .recordException(error, startTime + duration);
    span.end(startTime + duration);
    return this.#api.trace.setSpan(parent, span);
  }
}

function timed(ended: Ended): Timed {
  return { ...ended, start: ended.start ?? performance.now() - ended.duration };
}

function middleOf({ start, duration }: Timed): number {
  return start + duration / 2;
}
