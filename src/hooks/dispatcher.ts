import { abandon, isPromise } from '../errors/arguments.js';
import { BootwrightError, inModule, together, wrap } from '../errors/error.js';
import type { Listener } from './channel.js';

const MAX_DEPTH = 256;

/** Where a dispatch happens. It supplies what this layer does not know: services and ownership. */
export interface Stage<L extends Listener> {
  /** Whether the listener takes part here. A `once` listener is spent by being admitted. */
  admits(listener: L): boolean;
  /** Calls a `[key, 'method']` listener. For an async hook, the result may be a promise. */
  callMethod(listener: L, args: unknown[]): unknown;
}

/** Runs handlers. A filter's value travels as the first of `args`. */
export class Dispatcher {
  #depth = 0;
  /** Set while the dispatches that enclose a too deep one unwind. */
  #overflow: BootwrightError | undefined;

  run<L extends Listener>(listeners: readonly L[], args: unknown[], filters: boolean, stage: Stage<L>): unknown {
    let failures: BootwrightError[] | undefined;
    for (const listener of listeners) {
      if (!listener.active || !stage.admits(listener)) continue;
      let result: unknown;
      try {
        result = this.#call(listener, args, stage);
      } catch (error) {
        (failures ??= []).push(failure(listener, error, filters));
      }
      if (result === undefined) continue;
      if (isPromise(result)) (failures ??= []).push(refusePromise(listener, result, filters));
      else if (filters) args[0] = result;
    }
    if (failures) throw combine(failures);
    return args[0];
  }

  async runAsync<L extends Listener>(
    listeners: readonly L[],
    args: unknown[],
    filters: boolean,
    stage: Stage<L>,
  ): Promise<unknown> {
    const failures: BootwrightError[] = [];
    for (const listener of listeners) {
      if (!listener.active || !stage.admits(listener)) continue;
      try {
        const result = await this.#call(listener, args, stage);
        if (filters && result !== undefined) args[0] = result;
      } catch (error) {
        failures.push(failure(listener, error, filters));
      }
    }
    if (failures.length > 0) throw combine(failures);
    return filters ? args[0] : undefined;
  }

  #call<L extends Listener>(listener: L, args: unknown[], stage: Stage<L>): unknown {
    if (this.#depth === MAX_DEPTH) this.#overflow ??= tooDeep(listener);
    if (this.#overflow) throw this.#overflow;
    this.#depth++;
    try {
      const result: unknown =
        listener.method === undefined
          ? Reflect.apply(listener.target as () => unknown, undefined, args)
          : stage.callMethod(listener, args);
      if (!this.#overflow) return result;
      // The handler swallowed the overflow, or carries it in its promise.
      if (isPromise(result)) abandon(result);
      throw this.#overflow;
    } catch (error) {
      throw this.#overflow ?? error;
    } finally {
      if (--this.#depth === 0) this.#overflow = undefined;
    }
  }
}

function handlerOf({ hook, owner }: Listener): string {
  return `A handler of "${hook.name}"${inModule(owner.name)}`;
}

/** The error to collect. It is thrown at once when it ends the dispatch. */
function failure(listener: Listener, cause: unknown, filters: boolean): BootwrightError {
  if (cause instanceof BootwrightError && cause.code === 'HOOK_TOO_DEEP') throw cause;
  const error = wrap('HANDLER_FAILED', `${handlerOf(listener)} failed`, cause, listener.owner.name);
  if (filters) throw error;
  return error;
}

function refusePromise(listener: Listener, promise: PromiseLike<unknown>, filters: boolean): BootwrightError {
  abandon(promise);
  const fix = `Define the hook with ${filters ? 'asyncFilter' : 'asyncAction'}().`;
  const message = `${handlerOf(listener)} returned a promise, but the hook is synchronous. ${fix}`;
  const error = new BootwrightError('ASYNC_HANDLER', message, { module: listener.owner.name });
  if (filters) throw error;
  return error;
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
