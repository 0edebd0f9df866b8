import { defineModule } from 'bootwright';
import { byline } from '../modules/pages.js';

const WORDS_PER_MINUTE = 200;

export const readingTime = defineModule({
  name: 'reading-time',
  version: '1.0.0',
  register(c) {
    c.on(byline, (facts, post) => {
      const words = post.markdown.match(/\S+/g)?.length ?? 0;
      return [...facts, `${Math.max(1, Math.round(words / WORDS_PER_MINUTE))} min read`];
    });
  },
});
