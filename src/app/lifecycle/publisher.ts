import { Emitter } from '../../container/resolution/dispatch.js';
import type { Site } from '../../container/resolution/site.js';
import type { Owner } from '../../container/wiring/model.js';
import type { BootwrightError } from '../../errors/error.js';
import type { Action, Hook } from '../../hooks/hook.js';
import type { Secrets } from '../settings/secrets.js';
import { lifecycle } from './actions.js';

/** Publishes the lifecycle actions, to the handlers of the committed wiring. */
export class Publisher {
  readonly #emitter: Emitter;
  readonly #secrets: Secrets;

  constructor(root: Site, secrets: Secrets) {
    this.#emitter = new Emitter(root);
    this.#secrets = secrets;
  }

  isHeard(hook: Hook): boolean {
    return this.#emitter.isHeard(hook);
  }

  /** With `only`, the event goes instead to the draft's handlers whose owner passes that test. */
  publish<E extends object>(hook: Action<[E]>, given: E, only?: (owner: Owner) => boolean): void {
    const event = 'error' in given && given.error ? { ...given, error: this.#secrets.hide(given.error) } : given;
    // If a handler of `failed` throws, reporting that would call the same handler again.
    this.#emitter.publish(hook, event, (error) => hook.name !== lifecycle.failed.name && this.report(error), only);
  }

  /** Publishes a failure that no caller is waiting for. */
  report(error: BootwrightError): void {
    this.publish(lifecycle.failed, { error });
  }
}
