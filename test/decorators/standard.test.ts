// vitest cannot parse standard decorators, so these classes are compiled by esbuild and then loaded.

import * as core from 'bootwright';
import * as decorators from 'bootwright/decorators';
import { transformSync } from 'esbuild';
import { runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';

function compiled(source, experimentalDecorators = false) {
  const names = { ...core, ...decorators };
  const { code } = transformSync(source, {
    loader: 'ts',
    target: 'es2023',
    tsconfigRaw: { compilerOptions: { experimentalDecorators } },
  });
  return runInThisContext(`({ ${Object.keys(names).join()} }) => { ${code}; return Service; }`)(names);
}

test('standard decorators inject constructors, fields, private fields, accessors and methods, and wire handlers', () => {
  const c = new core.Container();
  c.bind('service').toClass(
    compiled(`
      @injectable({ deps: [value('constructor')] })
      class Parent {
        @inject(value('parent')) #own;
        constructor(public given) {}
        parts() { return [this.given, this.#own]; }
      }
      class Service extends Parent {
        @inject(value('child')) #own;
        @inject(value('field')) field;
        @inject(value('accessor')) accessor held;
        @inject(value('method')) take(taken) { this.taken = taken; }
        @on(filter('parts')) all() { return [...this.parts(), this.#own, this.field, this.held, this.taken]; }
      }`),
  );
  expect(c.apply(core.filter('parts'), [])).toEqual(['constructor', 'parent', 'child', 'field', 'accessor', 'method']);
});

test.each([
  [
    'standard decorators',
    '@injectable() class Service { constructor(a: Map) {} }',
    false,
    'parameter 1 of the constructor of Service',
  ],
  ['a standard field', 'class Service { @inject() db: Map }', false, 'Service.db'],
  [
    'legacy decorators',
    'class Service { constructor(@inject(value(1)) a, b = 2, c: Map) {} }',
    true,
    'parameter 3 of the constructor of Service',
  ],
])('without emitted types, %s get an error that says so', (_, source, legacy, place) => {
  expect(() => new core.Container().get(compiled(source, legacy))).toThrow(
    new RegExp(`${place}: .*emitted no emitDecoratorMetadata`),
  );
});

test.each(['@inject(value(1)) get x() {}', '@inject(value(1)) #set(x) {}', '@on(action("x")) #run() {}'])(
  '%s is refused',
  (member) => {
    expect(() => compiled(`class Service { ${member} }`)).toThrow('public instance method');
  },
);
