import { defineModule } from 'bootwright';
import { Database } from '../modules/database.js';
import { byline, postViewed } from '../modules/pages.js';
import type { Post } from '../modules/posts.js';

export class ViewCounter {
  static readonly inject = [Database] as const;
  readonly #add: ReturnType<Database['prepare']>;
  readonly #read: ReturnType<Database['prepare']>;

  constructor(db: Database) {
    this.#add = db.prepare(`
      INSERT INTO views (slug, count, last_viewed) VALUES (?, 1, datetime('now'))
      ON CONFLICT (slug) DO UPDATE SET count = count + 1, last_viewed = excluded.last_viewed`);
    this.#read = db.prepare('SELECT count FROM views WHERE slug = ?');
  }

  count(post: Post): void {
    this.#add.run([post.slug]);
  }

  addToByline(facts: string[], post: Post): string[] {
    const { count = 0 } = (this.#read.get([post.slug]) ?? {}) as { count?: number };
    return [...facts, `${count} ${count === 1 ? 'view' : 'views'}`];
  }
}

export const views = defineModule({
  name: 'views',
  version: '2.0.0',
  description: 'Counts how often each post is read',
  register(c) {
    c.bind(ViewCounter);
    c.on(postViewed, [ViewCounter, 'count']);
    c.on(byline, [ViewCounter, 'addToByline']);
  },
  activate(c) {
    c.get(Database).exec(
      'CREATE TABLE IF NOT EXISTS views (slug TEXT PRIMARY KEY, count INTEGER NOT NULL, last_viewed TEXT)',
    );
  },
  /** Version 1 had no `last_viewed`. A crash makes an upgrade run again, so it looks before it alters. */
  upgrade(c) {
    const db = c.get(Database);
    const columns = db.prepare("SELECT name FROM pragma_table_info('views')").all() as Array<{ name: string }>;
    if (columns.length > 0 && !columns.some(({ name }) => name === 'last_viewed')) {
      db.exec('ALTER TABLE views ADD COLUMN last_viewed TEXT');
    }
  },
  uninstall(c) {
    c.get(Database).exec('DROP TABLE IF EXISTS views');
  },
});
