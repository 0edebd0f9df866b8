import { within } from '../async/deadline.js';
import { Turns } from '../async/turns.js';

/** The part of a `pg` pool that the store uses, so that it imports neither `pg` nor its types. */
export interface Pool {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** Sends a query, and gives its rows or fails in time. */
export type Query = <Row>(text: string, values?: unknown[]) => Promise<Row[]>;

interface Client extends Pool {
  readonly connection?: { readonly stream: { destroy(): void } };
  connect(): Promise<unknown>;
  end(): Promise<void>;
  on(event: 'error' | 'notification', listener: (error: unknown) => void): unknown;
}

/** What every `pg` pool also has: the class and the settings of its connections. */
interface PoolInternals {
  readonly Client: new (options: unknown) => Client;
  readonly options: {
    onConnect?(client: Client): unknown;
    verify?(client: Client, done: (error?: Error) => void): void;
  };
  emit(event: 'connect', client: Client): unknown;
  query(query: { text: string; values: unknown[] | undefined; query_timeout: number }): Promise<{ rows: unknown[] }>;
}

/** A connection that the network dropped in silence shows only when it is used. So an idle one is used this often. */
const HEARTBEAT = 5000;
const ANSWER_WITHIN = 10_000;
const CLOSE_WITHIN = 500;

/** Queries through the pool, which drops a connection that has not answered in time. */
export function queryOf(pool: Pool): Query {
  return async <Row>(text: string, values?: unknown[]) =>
    (await (pool as Pool & PoolInternals).query({ text, values, query_timeout: ANSWER_WITHIN })).rows as Row[];
}

/**
 * A connection with the pool's settings, but outside it. Locks and LISTEN hold theirs for long, and
 * in a small pool that would starve the very hooks that they guard.
 */
export class Connection {
  readonly #pool: PoolInternals;
  readonly #client: Client;
  readonly #lost: (error: unknown) => void;
  /** A client takes one query at a time, and a heartbeat may come at any. */
  readonly #turns = new Turns();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isClosed = false;

  /** `lost` hears if it breaks or goes silent, until it is closed. */
  constructor(pool: Pool, lost: (error: unknown) => void, notified?: () => void) {
    this.#pool = pool as Pool & PoolInternals;
    this.#client = new this.#pool.Client(this.#pool.options);
    this.#lost = (error) => (this.#isClosed ? undefined : lost(error));
    this.#client.on('error', this.#lost);
    this.#client.on('notification', () => this.#isClosed || notified?.());
  }

  async open(): Promise<void> {
    await answered(this.#connect());
    // An idle session must not be ended, and one whose host has vanished must be: within 40 s, where Linux takes two hours.
    await this.query(`SELECT set_config(name, wanted, false) FROM pg_settings JOIN (VALUES
      ('idle_session_timeout', '0'), ('tcp_keepalives_idle', '20'), ('tcp_keepalives_interval', '5'),
      ('tcp_keepalives_count', '4'), ('tcp_user_timeout', '40000')) AS ours (name, wanted) USING (name)`);
    this.#beat();
  }

  readonly query: Query = async <Row>(text: string, values?: unknown[]) =>
    (await answered(this.#turns.take(() => this.#client.query(text, values)))).rows as Row[];

  /** `end` waits for the server to close its side, which on a silent connection it never does. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    await within(CLOSE_WITHIN, this.#client.end(), () => this.#client.connection?.stream.destroy());
  }

  /** Sets the connection up in the pool's three ways, in the pool's order. */
  async #connect(): Promise<void> {
    const [client, { options }] = [this.#client, this.#pool];
    await client.connect();
    await options.onConnect?.(client);
    this.#pool.emit('connect', client);
    if (options.verify)
      await new Promise<void>((resolve, reject) =>
        options.verify!(client, (error) => (error ? reject(error) : resolve())),
      );
  }

  #beat(): void {
    if (this.#isClosed) return;
    this.#timer = setTimeout(() => void this.query('SELECT 1').then(() => this.#beat(), this.#lost), HEARTBEAT);
  }
}

/** After a hook has blocked the event loop, timers run before sockets are read. The second wait lets the answer in. */
function answered<T>(request: Promise<T>): Promise<T> {
  const giveUp = (): never => {
    throw new Error('PostgreSQL did not answer in time.');
  };
  return within<T | Promise<T>>(ANSWER_WITHIN, request, () => within(100, request, giveUp)) as Promise<T>;
}
