import { expect, test } from 'vitest';
import { importedNames, mentions } from '../../src/cli/dev/imported-names.js';
import { cli } from '../support/cli.js';
import { folderWith } from '../support/processes.js';
import { reloadsOnSave } from './reloads.js';

reloadsOnSave('node');

test('without a config it fails at once', async () => {
  expect(await cli(folderWith(), 'dev')).toMatchObject({ code: 1, stderr: expect.stringContaining('bootwright init') });
});

test.each([
  [`import a, { b as c, type T, /* d, */ e } from "./x.js"`, 'default b e'],
  [`const n = 1\nimport{a}from'./x.js'\nimport type { T } from './x.js'; export { b } from './x.js'`, 'a b'],
  [`const { a, b: c } = require('./x.js'); param('a.b'); other.a.b`, 'a b'],
  [`import { a, b as c } from './x.js'; use(c.name, ...a.requires)`, 'a! b!'],
  [`import { a } from './x.js'; const { name } = a`, 'a!'],
  [`import { a, b } from './x.js'; use({ a: [http({ port: f(1) }), a, ...b, c(2)] })`, '[a] [b]'],
  [`import { a, b } from './x.js'; use([a, wrap(1, b, 2)], a)`, 'a b'],
  [`const text = "import { b } from './x.js'"; import { a } from './x.js'; use([a], 'a.b', /a.b/) // a.b`, '[a]'],
  ["import { a } from './x.js'; use([a], `/${a.name}`)", 'a!'],
  [`import { a } from './x.js'; use([a], half/a!.size)`, 'a!'],
  [`import { a } from './x.js'; use([a], first ? a : b)`, 'a'],
  [`import type from './x.js'; const { a } = await import('./x.js')`, 'default a'],
  [`const { a } = require('./x.js').inner`, undefined],
  [`import { a } from './x.js'; use([a`, undefined],
  [`import * as all from './x.js'`, undefined],
  [`export * from './x.js'`, undefined],
  [`import { a } from './x.js'; import('./x.js')`, undefined],
  [`const { a, ...rest } = require('./x.js')`, undefined],
])('%s takes %s', (source, names) => {
  const taken = importedNames(source, './x.js');
  const shown = ({ name, use }) => ({ listed: `[${name}]`, inspected: `${name}!`, other: name })[use];
  expect(taken?.map(shown).join(' ')).toBe(names);
});

test('the text of JSX hides no use', () => {
  expect(importedNames(`import { a } from './x.js'; use([a], <b>it's {a.name}</b>)`, './x.js', true)).toEqual([
    { name: 'a', use: 'inspected' },
  ]);
});

test.each([
  [`const load = () => import('./x')`, true],
  [`import './xs'`, false],
  [`use(); // import './x'`, false],
  ["const text = `\n/*\n`; import './x' /* */", true],
  [`import('./x'`, true],
  [`// import './x'\n/*\nrequire('./x')\n*/`, false],
  [`import type { T } from './x'`, false],
])('%j mentions ./x: %s', (source, is) => {
  expect(mentions(source, './x')).toBe(is);
});
