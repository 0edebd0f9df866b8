import type { ServerResponse } from 'node:http';
import { BootwrightError, type ModuleContext } from 'bootwright';
import { report } from '../failures.js';
import { ForeignRequest } from './request.js';

export interface ForeignServerOptions {
  /**
   * After a client hangs up, a route that returns no promise keeps its scope until it answers, but at most for this many
   * milliseconds. The default is 60,000.
   */
  hangUpTimeout?: number;
}

/** Opens scopes for a server that the app does not own, and that may take requests while the app does not run. */
export class RequestScopes {
  /** The module's context, while the module is up. */
  context: ModuleContext | undefined;
  readonly #hangUpTimeout: number;

  constructor({ hangUpTimeout = 60_000 }: ForeignServerOptions) {
    if (typeof hangUpTimeout !== 'number' || !(hangUpTimeout >= 0))
      throw new BootwrightError('INVALID_ARGUMENT', 'The option "hangUpTimeout" must be a number of milliseconds.');
    this.#hangUpTimeout = hangUpTimeout;
  }

  /** Call it in `boot`. */
  serve(c: ModuleContext): void {
    this.context = c;
    c.defer(() => (this.context = undefined));
  }

  /** Throws an error with status 503 while the module is down. */
  open(response: ServerResponse): ForeignRequest {
    const { context } = this;
    if (!context) throw Object.assign(new Error('The app is not running.'), { statusCode: 503 });
    return new ForeignRequest(context.createScope(), response, this.#hangUpTimeout, (error) => report(context, error));
  }
}
