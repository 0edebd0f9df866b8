import { filter, Resolver } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import { html, raw } from 'hono/html';
import { pathOf, type Post } from './posts.js';

/** Markup whose interpolated values have been escaped. */
export type Html = ReturnType<typeof html>;

/** The links at the top of every page. */
export const navigation = filter<Array<{ label: string; href: string }>>('blog.navigation');

const STYLE = `
  :root { color-scheme: light dark }
  body { font: 1rem/1.6 system-ui, sans-serif; max-width: 48rem; margin: 2rem auto; padding: 0 1rem }
  nav a { margin-right: 1rem }
  pre { overflow-x: auto; padding: 1rem; background: #8882 }
  table { border-collapse: collapse }
  td, th { border: 1px solid #8886; padding: .25rem .5rem; text-align: left }`;

/** Puts pages into the blog's frame. It is scoped, so that its links are those of the request's own plugins. */
export class Layout {
  static readonly inject = [Resolver] as const;
  readonly #hooks: Pick<Resolver, 'apply'>;

  constructor(hooks: Pick<Resolver, 'apply'>) {
    this.#hooks = hooks;
  }

  page(http: HttpContext, title: string, body: Html, status: 200 | 404 = 200): Response | Promise<Response> {
    const links = this.#hooks.apply(navigation, [{ label: 'Posts', href: '/' }]);
    const document = html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${raw(STYLE)}</style>
<nav>${links.map(({ label, href }) => html`<a href="${href}">${label}</a>`)}</nav>
<main>${body}</main>
</html>`;
    return http.html(document, status);
  }
}

export function postList(posts: ReadonlyArray<Pick<Post, 'slug' | 'title'>>): Html {
  if (posts.length === 0) return html`<p>No posts.</p>`;
  return html`<ul>${posts.map((post) => html`<li><a href="${pathOf(post)}">${post.title}</a></li>`)}</ul>`;
}
