import { once } from 'node:events';
import { createServer, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { BootwrightError } from 'bootwright';
import type { HttpServer } from './keys.js';

/** A Node server that can stop listening while it finishes the requests it has. */
export class Server implements HttpServer {
  url: string | undefined;
  readonly #server = createServer();
  /** For each connection, its unfinished responses and what follows each. */
  readonly #open = new Map<Socket, Map<ServerResponse, () => void>>();
  readonly #port: number;
  readonly #host: string;

  constructor(port: number | string, host: string, listener: RequestListener) {
    this.#port = typeof port === 'string' && /^\d+$/.test(port) ? Number(port) : (port as number);
    this.#host = host;
    if (!Number.isInteger(this.#port) || this.#port < 0 || this.#port > 65_535) {
      throw new BootwrightError(
        'INVALID_ARGUMENT',
        'The parameter "http.port" must be a whole number from 0 to 65535.',
      );
    }
    // Node would take an empty host for every interface.
    if (typeof host !== 'string' || host === '') {
      throw new BootwrightError('INVALID_ARGUMENT', 'The parameter "http.host" must be a host name or an address.');
    }
    this.#server.on('connection', (socket) => {
      const responses = new Map<ServerResponse, () => void>();
      this.#open.set(socket, responses);
      // A pipelined response that never had its turn hears nothing of the connection's end.
      socket.once('close', () => {
        this.#open.delete(socket);
        for (const ended of responses.values()) ended();
      });
    });
    this.#server.on('request', listener);
  }

  async listen(): Promise<void> {
    try {
      await once(this.#server.listen(this.#port, this.#host), 'listening');
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw cause;
      const message =
        'The port in "http.port" is already in use (EADDRINUSE). Stop what holds it, or choose another; 0 picks a free one.';
      throw new BootwrightError('PORT_IN_USE', message, { cause });
    }
    const { address, family, port } = this.#server.address() as AddressInfo;
    this.url = `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
  }

  /** Calls `done` once, when the response has ended or its client has gone. */
  whenEnded(response: ServerResponse, done: () => void): void {
    const responses = this.#open.get(response.req.socket);
    if (!responses) return done();
    const ended = (): void => {
      if (!responses.delete(response)) return;
      done();
      if (!this.#server.listening && responses.size === 0) response.req.socket.end();
    };
    responses.set(response, ended);
    response.once('close', ended);
  }

  /** Frees the port and closes idle connections. The others close as their responses end. */
  stopListening(): void {
    this.url = undefined;
    this.#server.close();
    for (const responses of this.#open.values()) {
      const last = [...responses.keys()].at(-1);
      if (last && !last.headersSent) last.shouldKeepAlive = false;
    }
  }

  /** Disposal comes after the drain, so whatever is still open has had its time. */
  [Symbol.dispose](): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }
}
