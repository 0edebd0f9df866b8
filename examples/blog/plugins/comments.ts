import { sValidator } from '@hono/standard-validator';
import { asyncAction, defineModule, Resolver } from 'bootwright';
import { routes, type HttpContext, type ValidContext } from 'bootwright/modules/http';
import { bodyLimit } from 'hono/body-limit';
import { HTTPException } from 'hono/http-exception';
import { z } from 'zod';
import { Auth } from '../modules/auth.js';
import { Posts, type Post } from '../modules/posts.js';
import { CommentStore, type Comment } from './comment-store.js';

/** Emitted inside the request's transaction. If a handler throws, the comment is not kept. */
export const commentAdded = asyncAction<[post: Post, comment: Comment]>('blog.commentAdded');

const NewComment = z.object({
  author: z.string().trim().min(1).max(80),
  text: z.string().trim().min(1).max(2000),
});

class CommentRoutes {
  static readonly inject = { posts: Posts, store: CommentStore, hooks: Resolver };
  readonly #uses;

  constructor(uses: { posts: Posts; store: CommentStore; hooks: Resolver }) {
    this.#uses = uses;
  }

  list(http: HttpContext): Comment[] {
    return this.#uses.store.list(this.#postOf(http).slug);
  }

  async add(http: ValidContext<{ json: Comment }>): Promise<Response> {
    const [post, comment] = [this.#postOf(http), http.req.valid('json')];
    this.#uses.store.add(post.slug, comment);
    await this.#uses.hooks.emit(commentAdded, post, comment);
    return http.json(comment, 201);
  }

  #postOf(http: HttpContext): Post {
    const post = this.#uses.posts.find(http.req.param('slug') ?? '');
    if (!post) throw new HTTPException(404, { message: 'There is no such post.' });
    return post;
  }
}

export const comments = defineModule({
  name: 'comments',
  version: '1.0.0',
  description: 'Takes comments on posts, from those who have the blog’s token',
  requires: ['http'],
  register(c) {
    c.bind(CommentStore).private();
    c.bind(CommentRoutes).scoped().private();
    const api = routes(c, { prefix: '/comments' });
    api.get('/:slug{.+}', [CommentRoutes, 'list']);
    api
      .with([Auth, 'check'])
      .with(bodyLimit({ maxSize: 16_384 }))
      .with(sValidator('json', NewComment))
      .with([CommentStore, 'transaction'])
      .post('/:slug{.+}', [CommentRoutes, 'add']);
  },
  activate: (c) => c.get(CommentStore).create(),
  uninstall: (c) => c.get(CommentStore).drop(),
});
