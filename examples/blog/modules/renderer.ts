import { defineModule, token } from 'bootwright';
import MarkdownIt from 'markdown-it';
import type { Post } from './posts.js';

export interface Renderer {
  render(post: Post): string;
}
export const Renderer = token<Renderer>('blog.renderer');

class MarkdownRenderer implements Renderer {
  // With `html` off, tags in a file stay text. markdown-it also refuses `javascript:` links.
  readonly #markdown = new MarkdownIt({ html: false });

  render(post: Post): string {
    return this.#markdown.render(post.markdown);
  }
}

export const renderer = defineModule({
  name: 'renderer',
  register(c) {
    c.bind(Renderer).toClass(MarkdownRenderer);
  },
});
