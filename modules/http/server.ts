import { once } from 'node:events';
import type { Server as NodeServer, ServerResponse } from 'node:http';
import { Server as NetServer, type AddressInfo, type Socket } from 'node:net';
import { BootwrightError } from 'bootwright';
import type { WebSocketServer } from 'ws';
import type { HttpServer } from './keys.js';
import type { Libraries } from './libraries.js';
import { findLightResponse } from './light-response.js';
import { WebSocketsOnly } from './upgrades.js';

/** What @hono/node-server passes with a request. An upgrade has no response, and has members of its own. */
export interface NodeBindings {
  readonly incoming: ServerResponse['req'];
  readonly outgoing: ServerResponse | undefined;
}

type Answer = (request: Request, node: NodeBindings, server: Server) => Response | Promise<Response>;

/** All but the first two are parameters, which the environment gives as text. */
export interface ServerSettings {
  readonly libraries: Libraries;
  readonly overrideGlobals: boolean;
  readonly port: unknown;
  readonly host: unknown;
  readonly keepAliveTimeout: unknown;
  readonly requestTimeout: unknown;
}

/** The WebSocket status for "the server is going away". */
const GOING_AWAY = 1001;

/** A Node server that can stop listening while it finishes the requests it has. */
export class Server implements HttpServer {
  url: string | undefined;
  readonly #server: NodeServer;
  readonly #webSockets: WebSocketServer | undefined;
  /** For each connection, its unfinished responses and what follows each. */
  readonly #open = new Map<Socket, Map<ServerResponse, () => void>>();
  readonly #upgraded = new Set<Socket>();
  readonly #port: number;
  readonly #host: string;

  constructor(settings: ServerSettings, answer: Answer) {
    const { host, libraries, overrideGlobals } = settings;
    this.#port = wholeNumber(settings, 'port', 65_535);
    // Node would take an empty host for every interface.
    if (typeof host !== 'string' || host === '') {
      throw new BootwrightError('INVALID_ARGUMENT', 'The parameter "http.host" must be a host name or an address.');
    }
    this.#host = host;
    const requestTimeout = wholeNumber(settings, 'requestTimeout', 2 ** 31 - 1);
    if (!overrideGlobals) findLightResponse(libraries);
    this.#webSockets = libraries.WebSocketServer && new libraries.WebSocketServer({ noServer: true });
    this.#server = libraries.createAdaptorServer({
      fetch: (request, node) => answer(request, node as NodeBindings, this),
      overrideGlobalObjects: overrideGlobals,
      ...(this.#webSockets && { websocket: { server: this.#webSockets } }),
      serverOptions: {
        keepAliveTimeout: wholeNumber(settings, 'keepAliveTimeout', 2 ** 31 - 1),
        ...(this.#webSockets && { IncomingMessage: WebSocketsOnly }),
        requestTimeout,
        // Node looks for late requests only this often.
        connectionsCheckingInterval: Math.ceil(Math.min(30_000, requestTimeout / 4 || Infinity)),
      },
    }) as NodeServer;
    this.#server.on('connection', (socket: Socket) => {
      const responses = new Map<ServerResponse, () => void>();
      this.#open.set(socket, responses);
      // A pipelined response that never had its turn hears nothing of the connection's end.
      socket.once('close', () => {
        this.#open.delete(socket);
        for (const ended of responses.values()) ended();
      });
    });
    if (this.#webSockets) this.#followUpgrades(this.#webSockets);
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
    response.on('close', ended);
  }

  /** Frees the port and closes idle connections. The others close as their responses end. */
  stopListening(): void {
    this.url = undefined;
    // The HTTP server's own `close` would also cut off a response that has ended but is not yet sent.
    NetServer.prototype.close.call(this.#server);
    for (const [socket, responses] of this.#open) {
      const last = [...responses.keys()].at(-1);
      if (!last) socket.destroySoon();
      else if (!last.headersSent) last.shouldKeepAlive = false;
    }
    for (const client of this.#webSockets?.clients ?? []) client.close(GOING_AWAY);
  }

  /** Disposal comes after the drain, so whatever is still open has had its time. */
  [Symbol.dispose](): void {
    this.#server.close();
    this.#server.closeAllConnections();
    for (const socket of this.#upgraded) socket.destroy();
  }

  /** A connection that is being upgraded has no response, yet is not idle. */
  #followUpgrades(webSockets: WebSocketServer): void {
    // The adapter refuses a failed upgrade only while its listener is the only one, so this one stands in for it.
    const [upgrade] = this.#server.listeners('upgrade');
    this.#server.removeAllListeners('upgrade').on('upgrade', (request, ...rest) => {
      const { socket } = request;
      this.#open.delete(socket);
      this.#upgraded.add(socket.once('close', () => this.#upgraded.delete(socket)));
      Reflect.apply(upgrade!, this.#server, [request, ...rest]);
    });
    webSockets.on('connection', (client) => this.#server.listening || client.close(GOING_AWAY));
  }
}

function wholeNumber(settings: ServerSettings, name: keyof ServerSettings, most: number): number {
  const given = settings[name];
  const number = typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : (given as number);
  if (Number.isInteger(number) && number >= 0 && number <= most) return number;
  throw new BootwrightError(
    'INVALID_ARGUMENT',
    `The parameter "http.${name}" must be a whole number from 0 to ${most}.`,
  );
}
