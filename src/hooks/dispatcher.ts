import { abandon, isNativePromise, isThenable } from '../async/thenables.js';
import type { Tracer } from '../async/tracer.js';
import { BootwrightError, inModule, together, wrap } from '../errors/error.js';
import type { Listener } from './channel.js';
import { isFilter } from './hook.js';

const MAX_DEPTH = 256;

/** Where a dispatch happens. It supplies what this layer does not know: services and ownership. */
export interface DispatchContext<L extends Listener> {
  /** Whether the listener takes part here. A `once` listener is spent by being admitted. */
  admits(listener: L): boolean;
  /** Whether the dispatch goes on as if the listener that failed had been skipped. */
  excuses(listener: L, error: BootwrightError): boolean;
  /** Calls a `[key, 'method']` listener. Where the dispatch `waits`, the result may be a promise. */
  callMethod(listener: L, args: unknown[], filters: boolean, waits: boolean): unknown;
}

/** An async dispatch has left the call stack after its first handler, so each one is put back into its context. */
export interface AsyncDispatchContext<L extends Listener> extends DispatchContext<L> {
  enter(listener: L, call: () => unknown): unknown;
}

type Outcome = { readonly result: unknown } | { readonly thrown: unknown };

/** Runs handlers. A filter's value travels as the first of `args`, and only a filter's handler can change it. */
export class Dispatcher {
  /** The engine sets it, once the app is supervised. */
  tracer: Tracer | undefined = undefined;
  #depth = 0;
  /** Set while the dispatches that enclose a too deep one unwind. */
  #overflow: BootwrightError | undefined = undefined;

  run<L extends Listener>(
    listeners: readonly L[],
    args: unknown[],
    filters: boolean,
    context: DispatchContext<L>,
  ): unknown {
    let value = args[0];
    let index = 0;
    let outcome: Outcome | undefined;
    // Most handlers are functions that take one argument and return no promise. This loop does no more than those need.
    const count = args.length === 1 && this.#depth < MAX_DEPTH && this.tracer === undefined ? listeners.length : 0;
    this.#depth++;
    try {
      for (; index < count && this.#overflow === undefined; index++) {
        const listener = listeners[index]!;
        const { direct } = listener;
        if (direct === undefined) break;
        const result = direct(value);
        if (result === undefined) continue;
        if (typeof result === 'object' ? isThenable(result) : typeof result === 'function') {
          outcome = { result };
          break;
        }
        if (filters && isFilter(listener.hook)) value = result;
      }
    } catch (thrown) {
      outcome = { thrown };
    }
    if (index < listeners.length || this.#overflow !== undefined) {
      if (index > 0) args[0] = value;
      return this.#runRest(listeners, index, outcome, args, filters, context);
    }
    this.#depth--;
    return filters ? value : undefined;
  }

  /** Goes on with a dispatch from any listener, and ends it. With `outcome`, that listener has been called already. */
  #runRest<L extends Listener>(
    listeners: readonly L[],
    from: number,
    outcome: Outcome | undefined,
    args: unknown[],
    filters: boolean,
    context: DispatchContext<L>,
  ): unknown {
    let failures: BootwrightError[] | undefined;
    if (this.#depth > MAX_DEPTH) this.#overflow ??= tooDeep(listeners[0]!);
    try {
      for (let index = from; index < listeners.length && this.#overflow === undefined; index++) {
        const listener = listeners[index]!;
        try {
          const result =
            outcome && index === from ? replay(outcome) : this.#callIfAdmitted(listener, args, filters, context);
          if (!isThenable(result) || isHandedOn(result, args)) {
            if (filters && result !== undefined && isFilter(listener.hook)) args[0] = result;
            continue;
          }
          (failures ??= []).push(refusePromise(listener, result, filters));
        } catch (thrown) {
          const error = failure(listener, thrown);
          if (context.excuses(listener, error)) continue;
          (failures ??= []).push(error);
        }
        if (filters) break;
      }
    } finally {
      this.#leave();
    }
    if (failures) throw combine(failures);
    return filters ? args[0] : undefined;
  }

  async runAsync<L extends Listener>(
    listeners: readonly L[],
    args: unknown[],
    filters: boolean,
    context: AsyncDispatchContext<L>,
  ): Promise<unknown> {
    const failures: BootwrightError[] = [];
    for (const listener of listeners) {
      if (!listener.active || !context.admits(listener)) continue;
      try {
        const result = await context.enter(listener, () => this.#begin(listener, args, filters, context));
        if (filters && result !== undefined && isFilter(listener.hook)) args[0] = result;
      } catch (thrown) {
        if (thrown instanceof BootwrightError && thrown.code === 'HOOK_TOO_DEEP') throw thrown;
        const error = failure(listener, thrown);
        if (context.excuses(listener, error)) continue;
        failures.push(error);
        if (filters) break;
      }
    }
    if (failures.length > 0) throw combine(failures);
    return filters ? args[0] : undefined;
  }

  /** An async handler counts towards the depth until its first `await`. */
  #begin<L extends Listener>(listener: L, args: unknown[], filters: boolean, context: DispatchContext<L>): unknown {
    this.#enter(listener);
    try {
      const result = this.#call(listener, args, filters, true, context);
      if (this.#overflow && isThenable(result)) abandon(result);
      return result;
    } finally {
      this.#leave();
    }
  }

  #callIfAdmitted<L extends Listener>(
    listener: L,
    args: unknown[],
    filters: boolean,
    context: DispatchContext<L>,
  ): unknown {
    if (listener.direct === undefined && !(listener.active && context.admits(listener))) return undefined;
    return this.#call(listener, args, filters, false, context);
  }

  #call<L extends Listener>(
    listener: L,
    args: unknown[],
    filters: boolean,
    waits: boolean,
    context: DispatchContext<L>,
  ): unknown {
    if (this.tracer === undefined) return call(listener, args, filters, waits, context);
    // A closure here would cost every dispatch an allocation, supervised or not.
    return this.tracer.runAs(listener.owner, (call<L>).bind(undefined, listener, args, filters, waits, context));
  }

  #enter(listener: Listener): void {
    if (this.#depth === MAX_DEPTH) this.#overflow ??= tooDeep(listener);
    if (this.#overflow !== undefined) throw this.#overflow;
    this.#depth++;
  }

  /** An overflow takes the place of any other outcome, even where a handler has caught it. */
  #leave(): void {
    const overflow = this.#overflow;
    if (--this.#depth === 0) this.#overflow = undefined;
    if (overflow !== undefined) throw overflow;
  }
}

/** A handler that is given a thenable, such as a query builder, may return it or another of its kind. */
function isHandedOn(result: PromiseLike<unknown>, args: readonly unknown[]): boolean {
  return args.includes(result) || (!isNativePromise(result) && args.some(isThenable));
}

function replay(outcome: Outcome): unknown {
  if ('thrown' in outcome) throw outcome.thrown;
  return outcome.result;
}

function call<L extends Listener>(
  listener: L,
  args: unknown[],
  filters: boolean,
  waits: boolean,
  context: DispatchContext<L>,
): unknown {
  if (listener.method !== undefined) return context.callMethod(listener, args, filters, waits);
  const handler = listener.target as (...args: unknown[]) => unknown;
  return handler(...args);
}

function handlerOf({ hook, owner }: Listener): string {
  return `A handler of "${hook.name}"${inModule(owner.name)}`;
}

function failure(listener: Listener, cause: unknown): BootwrightError {
  return wrap('HANDLER_FAILED', `${handlerOf(listener)} failed`, cause, listener.owner.name);
}

function refusePromise(listener: Listener, promise: PromiseLike<unknown>, filters: boolean): BootwrightError {
  abandon(promise);
  const fix = `Define the hook with ${filters ? 'asyncFilter' : 'asyncAction'}().`;
  const message = `${handlerOf(listener)} returned a promise, but the hook is synchronous. ${fix}`;
  return new BootwrightError('ASYNC_HANDLER', message, { module: listener.owner.name });
}

function tooDeep({ hook, owner }: Listener): BootwrightError {
  const message = `Hooks are nested more than ${MAX_DEPTH} deep at "${hook.name}"${inModule(owner.name)}. Does a handler dispatch its own hook?`;
  return new BootwrightError('HOOK_TOO_DEEP', message, { module: owner.name });
}

function combine(failures: BootwrightError[]): BootwrightError {
  const [first] = failures as [BootwrightError];
  return failures.length === 1
    ? new BootwrightError(first.code, first.message, { cause: first.cause, module: first.module, errors: failures })
    : together('HANDLER_FAILED', `${failures.length} handlers failed`, failures);
}
