// What a subclass does with its arguments is read from its source, in whatever form a compiler has left that.

import { Container, value } from 'bootwright';
import { injectable } from 'bootwright/decorators';
import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';

const FORMS = {
  'as written': (source) => source,
  minified: (source) => transformSync(source, { minify: true }).code,
  'with lowered fields': (source) => transformSync(source, { target: 'es2018', keepNames: true }).code,
};

/** The arguments that a decorated parent gets, and what `check` says where the parent declares nothing. */
function outcomeOf(source) {
  const below = (declare) => {
    class Base {
      given;
      constructor(first, ...rest) {
        this.given = [first, ...rest];
      }
    }
    declare(Base);
    const c = new Container();
    // oxlint-disable-next-line typescript/no-implied-eval -- The source of the class is what is being tested.
    c.bind('sub').toClass(new Function('Base', `let Sub; ${source}; return Sub;`)(Base));
    return c;
  };
  const problems = below(() => {}).check();
  return [below(injectable({ deps: [value('dep')] })).get<any>('sub').given, problems.map(({ code }) => code)];
}

const PASSES_ON = [['dep'], ['UNKNOWN_DEPENDENCIES']];
const OWN = [['own'], []];

describe.each(Object.entries(FORMS))('a subclass, %s', (_, compile) => {
  test.each([
    ['', PASSES_ON],
    ['field = 1;', PASSES_ON],
    ['constructor(...all) { super(...all); this.count = all.length; }', PASSES_ON],
    ['constructor() { super( /* all */ ...arguments, ); }', PASSES_ON],
    ['// constructor() { super("own"); }\n', PASSES_ON],
    ['text = "constructor() { super(1); }"; other = `${`}`} constructor() {`;', PASSES_ON],
    ['test(text) { return /[/}]constructor() {"/.test(text) / 2; }', PASSES_ON],
    ['inner = class extends Base { constructor() { super("own"); } };', PASSES_ON],
    ['static constructor() {} copy() { return new this.constructor(1); }', PASSES_ON],
    ['static async *constructor() {}', PASSES_ON],
    ['["constructor"]() {} make = function constructor() {};', PASSES_ON],
    ['constructor() { super("own"); }', OWN],
    ['"constructor"() { super("own"); }', OWN],
    ['constructor(name = "own") { super(name); }', OWN],
    ['constructor(...rest) { super("own", ...rest); }', OWN],
    ['constructor() { const list = ["own"]; super(...list); }', OWN],
    ['constructor() { super("own"); this.log = function () { return arguments; }; }', OWN],
    [
      'brace = /}/; inner = class extends Base { constructor(...a) { super(...a); } }; constructor() { super("own"); }',
      OWN,
    ],
    ['constructor() { return new Base("own"); }', OWN],
    ['constructor(...all) { super(...all, "more"); }', [['dep', 'more'], []]],
    ['constructor(...all) { super(all[0] ?? "own"); }', [['dep'], []]],
    ['constructor(...all) { if (all.length === 0) all.push("own"); super(...all); }', [['dep'], []]],
  ])('with the body %s', (body, expected) => {
    expect(outcomeOf(compile(`Sub = class extends Base { ${body} }`))).toEqual(expected);
  });

  test('is not mistaken for the class that it extends in place', () => {
    const source =
      'Sub = class extends class extends Base { constructor(...a) { super(...a); } } { constructor() { super("own"); } }';
    expect(outcomeOf(compile(source))).toEqual(OWN);
  });
});

test.each([
  ['a proxy', 'Sub = new Proxy(class extends Base {}, {})', ['dep']],
  ['a function that passes on', 'Sub = function () { return Reflect.construct(Base, arguments, Sub); }', ['dep']],
  ['a function that does not', 'Sub = function () { return Reflect.construct(Base, ["own"], Sub); }', ['own']],
])('%s can stand for a subclass', (_, source, given) => {
  expect(outcomeOf(`${source}; Object.setPrototypeOf(Sub, Base)`)).toEqual([given, []]);
});

test('a frozen subclass is built, and the code before its super() runs once', () => {
  let runs = 0;
  class Client {
    constructor(public options) {}
  }
  class Local extends Client {
    constructor() {
      runs++;
      // @ts-expect-error In JavaScript, any parameter may be optional.
      super();
    }
  }
  expect([new Container().get(Object.freeze(Local)) instanceof Local, runs]).toEqual([true, 1]);
});

test('a subclass of a built-in needs no list', () => {
  class Refusal extends TypeError {}
  expect(new Container().get(Refusal)).toBeInstanceOf(Refusal);
});
