import { asyncAction, defineModule, filter, lazy, Resolver, type Lazy } from 'bootwright';
import { httpFailed, route, type HttpContext } from 'bootwright/modules/http';
import { Logger } from 'bootwright/modules/logger';
import { html, raw } from 'hono/html';
import { Layout, postList } from './layout.js';
import { Posts, type Post } from './posts.js';
import { Renderer } from './renderer.js';

export const postViewed = asyncAction<[post: Post]>('blog.postViewed');

/** Short facts that are shown above a post. */
export const byline = filter<string[], [post: Post]>('blog.byline');

class PostPages {
  static readonly inject = { posts: Posts, renderer: lazy(Renderer), layout: Layout, hooks: Resolver };
  readonly #uses;

  constructor(uses: { posts: Posts; renderer: Lazy<Renderer>; layout: Layout; hooks: Resolver }) {
    this.#uses = uses;
  }

  index(http: HttpContext): Response | Promise<Response> {
    const { layout, posts } = this.#uses;
    return layout.page(http, 'Posts', html`<h1>Posts</h1>${postList(posts.list())}`);
  }

  async show(http: HttpContext): Promise<Response> {
    const { layout, posts, renderer, hooks } = this.#uses;
    const slug = http.req.param('slug') ?? '';
    const post = posts.find(slug);
    if (!post)
      return layout.page(http, 'Not found', html`<h1>Not found</h1><p>There is no post named ${slug}.</p>`, 404);

    await hooks.emit(postViewed, post);
    const facts = hooks.apply(byline, [], post).join(' · ');
    return layout.page(
      http,
      post.title,
      html`<p class="byline">${facts}</p><article>${raw(renderer.render(post))}</article>`,
    );
  }
}

class FailureLog {
  static readonly inject = [Logger] as const;
  readonly #log: Logger;

  constructor(log: Logger) {
    this.#log = log;
  }

  note(error: unknown): void {
    this.#log.error({ err: error }, 'request failed');
  }
}

export const pages = defineModule({
  name: 'pages',
  requires: ['http'],
  register(c) {
    c.bind(Layout).scoped();
    c.bind(PostPages).scoped().private();
    route(c, 'GET', '/', [PostPages, 'index']);
    route(c, 'GET', '/posts/:slug{.+}', [PostPages, 'show']);
    c.bind(FailureLog).transient().private();
    c.on(httpFailed, [FailureLog, 'note']);
  },
});
