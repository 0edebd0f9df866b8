import { action, asyncAction, Container } from 'bootwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const HANDLERS = 6;
const change = fc.record({ add: fc.boolean(), id: fc.nat(HANDLERS - 1), priority: fc.nat(2), once: fc.boolean() });
const scripts = fc.array(fc.array(change, { maxLength: 3 }), { minLength: HANDLERS, maxLength: HANDLERS });

/** The order in which handlers must run over three dispatches, by the rules alone. */
function model(initial, script) {
  const ran = [];
  let list = [];
  const apply = ({ add, id, priority, once }) => {
    if (!add) list = list.filter((entry) => entry.id !== id);
    else {
      const twin = list.find((entry) => entry.id === id && entry.priority === priority);
      if (!twin || (twin.once && !once)) list = [...list.filter((entry) => entry !== twin), { id, priority, once }];
    }
  };
  initial.forEach(apply);
  for (const _ of [1, 2, 3]) {
    for (const entry of list.toSorted((a, b) => a.priority - b.priority)) {
      if (!list.includes(entry)) continue;
      if (entry.once) list = list.filter((other) => other !== entry);
      ran.push(entry.id);
      script[entry.id].forEach(apply);
    }
  }
  return ran;
}

test.each([action('x'), asyncAction('x')])(
  'handlers that add and remove handlers during a dispatch run as the rules say ($kind)',
  async (hook: any) => {
    const property = fc.asyncProperty(
      fc.array(change, { minLength: 4, maxLength: 12 }),
      scripts,
      async (initial, script) => {
        const ran = [];
        const c: any = new Container();
        const apply = ({ add, id, priority, once }) =>
          add ? c.on(hook, handlers[id], { priority, once }) : c.off(hook, handlers[id]);
        const handlers = script.map((changes, id) => () => [ran.push(id), changes.map(apply)]);
        initial.forEach(apply);
        for (const _ of [1, 2, 3]) await c.emit(hook);
        expect(ran).toEqual(model(initial, script));
      },
    );
    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 1000) });
  },
);
