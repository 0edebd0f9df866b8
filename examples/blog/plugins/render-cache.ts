import { defineModule } from 'bootwright';
import type { Post } from '../modules/posts.js';
import { Renderer } from '../modules/renderer.js';

function cached(inner: Renderer): Renderer {
  const rendered = new WeakMap<Post, string>();
  return {
    render(post) {
      const markup = rendered.get(post) ?? inner.render(post);
      rendered.set(post, markup);
      return markup;
    },
  };
}

export const renderCache = defineModule({
  name: 'render-cache',
  version: '1.0.0',
  description: 'Renders each post once',
  register(c) {
    c.decorate(Renderer, cached);
  },
});
