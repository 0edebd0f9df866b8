import type { ServerResponse } from 'node:http';
import type { ModuleContext, Scope } from 'bootwright';
import { report } from './request-scope.js';

/** Opens scopes for a server that the app does not own, and that may take requests while the app does not run. */
export class RequestScopes {
  #context: ModuleContext | undefined;

  /** Call it in `boot`. */
  serve(c: ModuleContext): void {
    this.#context = c;
    c.defer(() => (this.#context = undefined));
  }

  /** A scope that lasts as long as the response. Throws an error with status 503 while the module is down. */
  open(response: ServerResponse): Scope {
    const context = this.#context;
    if (!context) throw Object.assign(new Error('The app is not running.'), { statusCode: 503 });
    const scope = context.createScope();
    const end = (): void => void scope.dispose().catch((error: unknown) => report(context, error));
    // "close" follows a finished response and a lost client alike. A pipelined one that never had its turn hears nothing.
    const { socket } = response.req;
    const once = (): void => (socket.off('close', once), end());
    if (response.destroyed || socket.destroyed) setImmediate(end);
    else if (!response.once('close', once).socket) socket.once('close', once);
    return scope;
  }
}
