// Random apps, and random things to do to them.

import fc from 'fast-check';

export const [MODULES, KEYS] = [5, 6];
export const range = (length) => Array.from({ length }, (_, index) => index);

const index = (length) => fc.nat(length - 1);
const exactly = (length, item) => fc.array(item, { minLength: length, maxLength: length });
const rarely = fc.nat(4).map((number) => number === 4);

// Whatever is at level n reads only keys, lists and filters below n, so services form no cycle. Boots may.
const reads = fc.array(
  fc.record({
    how: fc.constantFrom('direct', 'optional', 'all', 'param', 'get', 'scope', 'has', 'apply'),
    from: index(KEYS),
  }),
  { maxLength: 2 },
);
const extra = fc.record({
  what: fc.constantFrom('decorate', 'decorateEach', 'rebind', 'contribute', 'defaults', 'handler', 'pair', 'off'),
  inBoot: rarely,
  level: index(KEYS),
  priority: fc.constantFrom(5, 10),
  reads,
});
const code = fc.record({
  requires: fc.option(index(MODULES), { freq: 2 }),
  hasTables: fc.boolean(),
  extras: fc.array(extra, { maxLength: 4 }),
  /** What `activate` and `upgrade` take, which may belong to a module that has yet to run its own. */
  install: reads,
  boot: reads,
  /** The boot takes its reads in a callback, through the context that `register` was given. */
  bootsInCallback: fc.boolean(),
  ready: reads,
});

export const worlds = fc.record({
  /** Every module that can be is switched on before the script begins. */
  isFull: fc.boolean(),
  /** Otherwise everything is registered in `register`, whatever the modules' extras say. */
  registersInBoot: fc.constantFrom(true, true, false),
  concurrency: fc.constantFrom(1, 1, 3),
  /** Factories take what they need after an `await` from their module's context, where the caller can only be guessed. */
  isLoose: rarely,
  keys: exactly(
    KEYS,
    fc.record({
      owner: index(MODULES),
      lifetime: fc.constantFrom('singleton', 'singleton', 'eager', 'transient', 'scoped'),
      reads,
    }),
  ),
  /** Each module has two codes, which a replacement swaps. */
  modules: exactly(MODULES, exactly(2, code)),
});

const PHASES = 'register upgrade activate boot ready shutdown deactivate cleanup build dispose'.split(' ');

export const scripts = fc.array(
  fc.record({
    change: fc.constantFrom('switch', 'switch', 'switch', 'switch', 'switch', 'replace', 'replace', 'restart'),
    module: index(MODULES),
    cascade: fc.boolean(),
    /** The scopes that are open stay so for the next change. */
    holds: fc.boolean(),
    /** Looking at everything builds everything. Without that, services stay unbuilt for the next change. */
    looksAtAll: fc.boolean(),
    fault: fc.option(fc.record({ phase: fc.constantFrom(...PHASES), after: index(3) }), { freq: 2 }),
    /** What the traffic does while the change is under way. */
    moves: fc.array(fc.nat(999), { minLength: 4, maxLength: 24 }),
  }),
  { minLength: 8, maxLength: 16 },
);
