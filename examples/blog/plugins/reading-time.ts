import { defineModule, token } from 'bootwright';
import { z } from 'zod';
import { byline } from '../modules/pages.js';

const schema = z.strictObject({
  wordsPerMinute: z.coerce.number().int().positive().default(200).meta({ title: 'Words per minute' }),
  label: z.string().min(1).default('min read').meta({ title: 'Label', description: 'Follows the number of minutes.' }),
});
const Settings = token<z.output<typeof schema>>('reading-time.settings');

export const readingTime = defineModule({
  name: 'reading-time',
  version: '1.0.0',
  description: 'Says how long each post takes to read',
  register(c) {
    c.bind(Settings).toSettings('readingTime', schema).private();
    c.on(byline, (facts, post) => {
      const { wordsPerMinute, label } = c.get(Settings);
      const words = post.markdown.match(/\S+/g)?.length ?? 0;
      return [...facts, `${Math.max(1, Math.round(words / wordsPerMinute))} ${label}`];
    });
  },
});
