import { defineModule } from 'bootwright';
import { route, type HttpContext } from 'bootwright/modules/http';
import { html } from 'hono/html';
import { navigation } from '../modules/layout.js';
import { pathOf, Posts } from '../modules/posts.js';

// The escapes of HTML are valid in XML too.
const xml = html;

/** XML cannot hold most control characters, not even escaped. */
function printable(text: string): string {
  return text.replaceAll(/[\p{Cc}\uFFFE\uFFFF]/gu, ' ');
}

async function showFeed(http: HttpContext, posts: Posts): Promise<Response> {
  const { origin } = new URL(http.req.url);
  const newestFirst = posts.list().toSorted((a, b) => b.updated.getTime() - a.updated.getTime());
  const items = newestFirst.map(
    (post) => xml`
<item><title>${printable(post.title)}</title><link>${origin}${pathOf(post)}</link><pubDate>${post.updated.toUTCString()}</pubDate></item>`,
  );
  const document = await xml`<?xml version="1.0" encoding="utf-8"?>
<rss version="2.0"><channel><title>Posts</title><link>${origin}/</link><description>Every post, newest first</description>${items}
</channel></rss>`;
  return http.body(document.toString(), 200, { 'content-type': 'application/rss+xml; charset=utf-8' });
}

export const feed = defineModule({
  name: 'feed',
  version: '1.0.0',
  description: 'Serves an RSS feed',
  requires: ['http'],
  register(c) {
    route(c, 'GET', '/feed.xml', showFeed, [Posts]);
    c.on(navigation, (links) => [...links, { label: 'Feed', href: '/feed.xml' }]);
  },
});
