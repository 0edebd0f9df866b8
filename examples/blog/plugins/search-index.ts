import MiniSearch from 'minisearch';
import type { Post, Posts } from '../modules/posts.js';

export default class SearchIndex {
  readonly #index = new MiniSearch<Post>({ idField: 'slug', fields: ['title', 'markdown'] });
  readonly #posts: Posts;

  constructor(posts: Posts) {
    this.#posts = posts;
    this.#index.addAll(posts.list());
  }

  find(query: string): Post[] {
    const hits = this.#index.search(query, { prefix: true, boost: { title: 3 }, combineWith: 'AND' });
    return hits.flatMap(({ id }) => this.#posts.find(id as string) ?? []);
  }
}
