import { defineModule, lazyAsync, token, type LazyAsync } from 'bootwright';
import { route, type HttpContext } from 'bootwright/modules/http';
import { html } from 'hono/html';
import { Layout, navigation, postList } from '../modules/layout.js';
import { Posts } from '../modules/posts.js';
import type SearchIndex from './search-index.js';

const Index = token<SearchIndex>('search.index');

async function showSearch(http: HttpContext, index: LazyAsync<SearchIndex>, layout: Layout): Promise<Response> {
  const query = http.req.query('q') ?? '';
  const results = query === '' ? '' : postList(await index.find(query));
  const form = html`<form><input type="search" name="q" value="${query}" aria-label="Words to find"> <button>Search</button></form>`;
  return layout.page(http, 'Search', html`<h1>Search</h1>${form}${results}`);
}

export const search = defineModule({
  name: 'search',
  version: '1.0.0',
  description: 'Searches the text of the posts',
  requires: ['http'],
  register(c) {
    c.bind(Index).toImport(() => import('./search-index.js'), [Posts]);
    route(c, 'GET', '/search', showSearch, [lazyAsync(Index), Layout]);
    c.on(navigation, (links) => [...links, { label: 'Search', href: '/search' }]);
  },
});
