// Chains of subclasses, with every kind of constructor and of declaring dependencies.

import fc from 'fast-check';
import { oneOf, rarely } from './trace.js';

/** Each as its parameters, and the arguments that it gives its parent. */
const CONSTRUCTORS = {
  none: undefined,
  passesOn: ['...args', '...args'],
  passesArguments: ['', '...arguments'],
  appends: ['...args', '...args, "more"'],
  prepends: ['...args', '"more", ...args'],
  fixed: ['', '"fixed"'],
  bare: ['', ''],
  optional: ['a = "default"', 'a'],
  one: ['a', 'a'],
  two: ['a, b', 'a, b'],
};

/** Members that only look like a constructor. */
const DECOYS = [
  '',
  '/* constructor() { super(1); } */',
  'hint = "constructor() { super(...args) }";',
  'inner = class extends Object { constructor(...args) { super(...args); } };',
  'static constructor() {}',
  'pattern() { return /[{(]constructor(x){/.test(`}${"{"}`); }',
];

const level = fc.record({
  shape: oneOf(...Object.keys(CONSTRUCTORS)),
  declares: oneOf('nothing', 'nothing', 'nothing', 'inject', 'decorator'),
  count: fc.integer({ min: 1, max: 2 }),
  decoy: oneOf(...DECOYS),
  isFrozen: rarely,
});

export const programs = fc
  .tuple(level, fc.array(level, { minLength: 1, maxLength: 2 }))
  .map(([root, rest]) => [
    { ...root, shape: ['none', 'one', 'two'].includes(root.shape) ? root.shape : 'one' },
    ...rest,
  ]);

export async function run({ Container, injectable, value }, levels, trace) {
  let type;
  for (const [depth, { shape, declares, count, decoy, isFrozen }] of levels.entries()) {
    const [parameters, passed] = CONSTRUCTORS[shape] ?? [];
    const body = `note("before ${depth}"); ${type ? `super(${passed});` : ''} note("built ${depth} of " + [${passed}]);`;
    const members = `${decoy} ${shape === 'none' ? '' : `constructor(${parameters}) { ${body} }`}`;
    // oxlint-disable-next-line typescript/no-implied-eval -- The source of the class is what is being tested.
    const define = new Function(
      'Parent',
      'note',
      `return class C${depth} ${type ? 'extends Parent' : ''} { ${members} }`,
    );
    type = define(type, trace.note);
    const deps = Array.from({ length: count }, (_, index) => value(`dep ${depth}.${index}`));
    if (declares === 'inject') Object.defineProperty(type, 'inject', { value: deps });
    if (declares === 'decorator') injectable({ deps })(type);
    if (isFrozen && depth === levels.length - 1) Object.freeze(type);
  }
  const c = new Container();
  c.bind(type);
  await trace.check(c);
  await trace.attempt('get', () => c.get(type) instanceof type);
}
