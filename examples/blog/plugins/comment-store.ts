import { param } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import type { Next } from 'hono';
import { openDatabase, type Database } from '../modules/database.js';

export interface Comment {
  author: string;
  text: string;
}

/**
 * The comments, in a SQLite file of their own. Writes go through one connection and reads through another, so that
 * nobody reads a comment before it is committed.
 */
export class CommentStore {
  static readonly inject = [param<string>('blog.comments')] as const;
  readonly #reader: Database;
  readonly #writer: Database;
  /** Settles when the latest transaction has ended. SQLite runs one at a time, so each waits for the one before. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(file: string) {
    this.#writer = openDatabase(file);
    this.#reader = openDatabase(file);
  }

  create(): void {
    this.#writer.exec('CREATE TABLE IF NOT EXISTS comments (slug TEXT NOT NULL, comment TEXT NOT NULL)');
  }

  drop(): void {
    this.#writer.exec('DROP TABLE IF EXISTS comments');
  }

  list(slug: string): Comment[] {
    const rows = this.#reader.prepare('SELECT comment FROM comments WHERE slug = ? ORDER BY rowid').all([slug]);
    return (rows as Array<{ comment: string }>).map(({ comment }) => JSON.parse(comment) as Comment);
  }

  /** Call it only behind {@link CommentStore.transaction}. */
  add(slug: string, comment: Comment): void {
    this.#writer.prepare('INSERT INTO comments VALUES (?, ?)').run([slug, JSON.stringify(comment)]);
  }

  /** Middleware that runs the rest of a request in a transaction, and commits only if the request succeeds. */
  transaction(http: HttpContext, next: Next): Promise<void> {
    const done = this.#turn.then(() => this.#transact(http, next));
    this.#turn = done.catch(() => {});
    return done;
  }

  [Symbol.dispose](): void {
    this.#reader.close();
    this.#writer.close();
  }

  async #transact(http: HttpContext, next: Next): Promise<void> {
    this.#writer.exec('BEGIN IMMEDIATE');
    try {
      await next();
      // Hono has answered a thrown error by now, so `next` does not reject for it.
      if (!http.error && http.res.status < 400) this.#writer.exec('COMMIT');
    } finally {
      if (this.#writer.inTransaction) this.#writer.exec('ROLLBACK');
    }
  }
}
