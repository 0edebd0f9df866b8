/** The part of a `pg` pool that the store uses, so that it imports neither `pg` nor its types. */
export interface Pool {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

export interface Connection extends Pool {
  connect(): Promise<unknown>;
  end(): Promise<void>;
  on(event: 'error' | 'notification', listener: (error: unknown) => void): unknown;
}

/** What every `pg` pool also has: the class and the settings of its connections. */
export interface PoolInternals {
  readonly Client: new (options: unknown) => Connection;
  readonly options: unknown;
}

/**
 * A connection with the pool's settings, but outside it. Locks and LISTEN hold theirs for long, and
 * in a small pool that would starve the very hooks that they guard.
 */
export function newConnection(pool: Pool, lost: (error: unknown) => void): Connection {
  const { Client, options } = pool as Pool & PoolInternals;
  const connection = new Client(options);
  connection.on('error', lost);
  return connection;
}
