import { asyncAction, defineModule, filter } from 'bootwright';
import { httpFailed, Route, type HttpContext } from 'bootwright/modules/http';
import { Logger } from 'bootwright/modules/logger';
import { html, raw } from 'hono/html';
import { page, postList } from './layout.js';
import { Posts, type Post } from './posts.js';
import { Renderer } from './renderer.js';

export const postViewed = asyncAction<[post: Post]>('blog.postViewed');

/** Short facts that are shown above a post. */
export const byline = filter<string[], [post: Post]>('blog.byline');

function showIndex(http: HttpContext): Response | Promise<Response> {
  return page(http, 'Posts', html`<h1>Posts</h1>${postList(http.env.scope.get(Posts).list())}`);
}

async function showPost(http: HttpContext): Promise<Response> {
  const { scope } = http.env;
  const slug = http.req.param('slug') ?? '';
  const post = scope.get(Posts).find(slug);
  if (!post) return page(http, 'Not found', html`<h1>Not found</h1><p>There is no post named ${slug}.</p>`, 404);

  await scope.emit(postViewed, post);
  const facts = scope.apply(byline, [], post).join(' · ');
  return page(
    http,
    post.title,
    html`<p class="byline">${facts}</p><article>${raw(scope.get(Renderer).render(post))}</article>`,
  );
}

export const pages = defineModule({
  name: 'pages',
  // What a route resolves from its scope is not declared anywhere, so it is required by name.
  requires: ['http', 'logger', 'posts', 'renderer'],
  register(c) {
    c.contribute(Route).toValue({ path: '/', handle: showIndex });
    c.contribute(Route).toValue({ path: '/posts/:slug{.+}', handle: showPost });
    c.on(httpFailed, (error) => c.get(Logger).error({ err: error }, 'request failed'));
  },
});
