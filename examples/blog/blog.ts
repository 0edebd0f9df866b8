import { join, resolve } from 'node:path';
import type { AppOptions } from 'bootwright';
import { admin } from 'bootwright/modules/admin';
import { config } from 'bootwright/modules/config';
import { http } from 'bootwright/modules/http';
import { logger } from 'bootwright/modules/logger';
import { fileStore } from 'bootwright/node';
import { Auth, auth } from './modules/auth.js';
import { database } from './modules/database.js';
import { pages } from './modules/pages.js';
import { posts } from './modules/posts.js';
import { renderer } from './modules/renderer.js';
import { comments } from './plugins/comments.js';
import { feed } from './plugins/feed.js';
import { readingTime } from './plugins/reading-time.js';
import { renderCache } from './plugins/render-cache.js';
import { search } from './plugins/search.js';
import { views } from './plugins/views.js';

export const plugins = [readingTime, feed, views, search, renderCache, comments];

/** Where the blog that keeps serving has its store and its database. */
export const DATA = process.env.BLOG_DATA ?? join(import.meta.dirname, 'data');

export interface BlogOptions {
  /** The folder of Markdown files. The default is this project's docs. */
  folder?: string | undefined;
  /** Where the blog keeps its own files. */
  data: string;
  port?: number | string;
  logLevel?: string;
  /** The token of those who may write, and use the admin page. Without one, nobody may. */
  token?: string;
}

/** The blog, as options for `createApp`. */
export function blog({ folder, data, port = 0, logLevel = 'warn', token }: BlogOptions): AppOptions {
  // npm runs scripts in the project's root, and keeps the folder that the user was in.
  const from = process.env.INIT_CWD ?? '.';
  return {
    modules: [
      config({ envPrefix: 'BLOG_' }),
      logger({ lifecycle: true }),
      http({ overrideGlobals: true }),
      database,
      auth,
      posts,
      renderer,
      pages,
      admin({ authorize: [Auth, 'isOperator'] }),
    ],
    plugins,
    store: fileStore(join(data, 'modules.json')),
    parameters: {
      blog: {
        folder: folder === undefined ? join(import.meta.dirname, '../../docs') : resolve(from, folder),
        database: join(data, 'blog.db'),
        comments: join(data, 'comments.db'),
        token,
      },
      http: { port },
      logger: { level: logLevel },
    },
  };
}
