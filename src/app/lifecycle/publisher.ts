import { Emitter } from '../../container/resolution/dispatch.js';
import type { Site } from '../../container/resolution/site.js';
import type { Owner } from '../../container/wiring/model.js';
import type { BootwrightError } from '../../errors/error.js';
import type { Action, Hook } from '../../hooks/hook.js';
import { lifecycle } from './actions.js';

/** Publishes the lifecycle actions, to the handlers of the committed wiring. */
export class Publisher {
  readonly #emitter: Emitter;

  constructor(root: Site) {
    this.#emitter = new Emitter(root);
  }

  isHeard(hook: Hook): boolean {
    return this.#emitter.isHeard(hook);
  }

  /** With `only`, it goes to the draft's handlers of those owners instead. */
  publish<E>(hook: Action<[E]>, event: E, only?: (owner: Owner) => boolean): void {
    // A failure to report a failure has nowhere left to go.
    this.#emitter.publish(hook, event, (error) => hook.name !== lifecycle.failed.name && this.report(error), only);
  }

  /** Publishes a failure that no caller is waiting for. */
  report(error: BootwrightError): void {
    this.publish(lifecycle.failed, { error });
  }
}
