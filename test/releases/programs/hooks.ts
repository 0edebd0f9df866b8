// Handlers of one name, of any kinds, added, removed and dispatched.

import fc from 'fast-check';
import { oneOf, rarely } from './trace.js';

const KINDS = ['action', 'asyncAction', 'filter', 'asyncFilter'];

export const programs = fc.record({
  handlers: fc.array(
    fc.record({
      kind: oneOf(...KINDS),
      priority: oneOf(undefined, 1, 20),
      once: rarely,
      returns: fc.boolean(),
      isRemoved: rarely,
    }),
    { minLength: 1, maxLength: 4 },
  ),
  dispatches: fc.array(oneOf(...KINDS), { minLength: 1, maxLength: 3 }),
});

export async function run(library, { handlers, dispatches }, trace) {
  const c = new library.Container();
  for (const [index, { kind, priority, once, returns, isRemoved }] of handlers.entries()) {
    const hook = library[kind]('title');
    const handler = (text) => (trace.note(`handler ${index} got ${text}`), returns ? `${text}+${index}` : undefined);
    c.on(hook, handler, { priority, once });
    if (isRemoved) c.off(hook, handler);
  }
  await trace.check(c);
  for (const kind of dispatches)
    await trace.attempt(kind, () => c[/filter/i.test(kind) ? 'apply' : 'emit'](library[kind]('title'), 'text'));
}
