import { Emitter } from '../../container/resolution/dispatch.js';
import type { Requester } from '../../container/resolution/requester.js';
import type { BootwrightError } from '../../errors/error.js';
import type { Action } from '../../hooks/hook.js';
import { lifecycle } from './actions.js';

/** Publishes the lifecycle actions, to the handlers of the committed wiring. */
export class Publisher {
  readonly #emitter: Emitter;

  constructor(root: Requester) {
    this.#emitter = new Emitter(root);
  }

  publish<E>(hook: Action<[E]>, event: E): void {
    try {
      this.#emitter.publish(hook, event);
    } catch (error) {
      // A failure to report a failure has nowhere left to go.
      if (hook.name !== lifecycle.failed.name) this.report(error as BootwrightError);
    }
  }

  /** Publishes a failure that no caller is waiting for. */
  report(error: BootwrightError): void {
    this.publish(lifecycle.failed, { error });
  }
}
