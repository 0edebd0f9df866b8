import { Connection, type Pool, type Query } from './connection.js';

export const CHANNEL = 'bootwright_modules';

const RECONNECT_AFTER = 250;

/** Listens for changes, and keeps doing so through lost connections. */
export class Listener {
  readonly #pool: Pool;
  readonly #changed: () => void;
  readonly #failed: (error: unknown) => void;
  readonly #reconnected: () => void;
  #connection: Connection | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #listening = false;

  constructor(pool: Pool, changed: () => void, failed: (error: unknown) => void, reconnected: () => void) {
    this.#pool = pool;
    this.#changed = changed;
    this.#failed = failed;
    this.#reconnected = reconnected;
  }

  /** Queries through its own session, while it has one. */
  get query(): Query | undefined {
    return this.#listening ? this.#connection?.query : undefined;
  }

  async open(): Promise<void> {
    await this.#connect().catch(async (error: unknown) => {
      await this.close();
      throw error;
    });
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#listening = false;
    clearTimeout(this.#timer);
    await connection?.close();
  }

  async #connect(): Promise<void> {
    const connection: Connection = new Connection(
      this.#pool,
      (error) => this.#listening && this.#lost(connection, error),
      this.#changed,
    );
    this.#connection = connection;
    await connection.open();
    await connection.query(`LISTEN ${CHANNEL}`);
    if (this.#connection === connection) this.#listening = true;
  }

  #lost(connection: Connection | undefined, error: unknown): void {
    if (this.#connection !== connection) return;
    // One report for each outage, not for each attempt to end it.
    if (this.#listening) this.#failed(error);
    void this.close();
    this.#timer = setTimeout(() => void this.#reconnect(), RECONNECT_AFTER);
  }

  async #reconnect(): Promise<void> {
    const connecting = this.#connect();
    const connection = this.#connection;
    try {
      await connecting;
      if (this.#connection !== connection) return;
      this.#reconnected();
      // Notifications are not kept for a listener that was away.
      this.#changed();
    } catch (error) {
      this.#lost(connection, error);
    }
  }
}
