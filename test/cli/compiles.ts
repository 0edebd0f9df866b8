import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { BIN, config, devIn, SERVER } from '../support/dev.js';
import { background, execute, projectWith, ROOT, writeFiles } from '../support/processes.js';

const METADATA = { experimentalDecorators: true, emitDecoratorMetadata: true };

/** Prints the emitted types of what it decorates. */
const SHOW = `import 'bootwright/decorators';
  export const show = (...[target, key]: any[]): any => {
    const types = key ? [Reflect.getMetadata('design:type', target, key)] : Reflect.getMetadata('design:paramtypes', target);
    console.log(key ?? target.name, types?.map((it) => it?.name).join());
  };`;

/** The project has a copy of the package, so that it finds only the given other packages. */
function projectWithOnly(packages, files) {
  const cwd = projectWith(files);
  const own = join(cwd, 'node_modules/bootwright');
  rmSync(own);
  mkdirSync(own);
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(own, name), { recursive: true });
  for (const name of ['semver', 'reflect-metadata', ...packages])
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  return { cwd, bin: join(own, 'dist/bin.js') };
}

/** How the command must compile TypeScript, under this `node`. */
export function compilesTypeScript(node) {
  describe.each(['module', 'commonjs'])('in a package of type %s', (type) => {
    const project = (files, compilerOptions = {}) =>
      projectWith({
        'package.json': { type },
        'base.json': { compilerOptions: { ...METADATA, paths: { '@/*': ['./src/*'] }, ...compilerOptions } },
        'tsconfig.json': { extends: './base.json', include: ['src', 'plugins', '*.ts'] },
        'src/show.ts': SHOW,
        ...files,
      });

    test('metadata is emitted from any working directory, also for interfaces, enums and circular imports', async () => {
      const cwd = project({
        'bootwright.config.ts': `import { User } from '@/user.js'; export default { parameters: { User } };`,
        'src/types.ts': `export interface Options {} export enum Role { A = 'a' } export enum Size { S } export default class Mailer {}`,
        'src/only.d.ts': 'export interface Declared {}',
        'src/late.ts': `export default 'late';`,
        'src/post.ts': `import { show } from './show.js'; import { User } from './user.js'; export class Post { @show author!: User; }`,
        'src/user.ts': `import { show } from './show.js'; import { Post } from './post.js'; import { type Declared } from './only.js';
          import Mailer, { Options, Role as R, Size } from '@/types.js'; import * as all from './types.js';
          @show export class User {
            @show name!: string; @show role!: R; @show size!: Size; @show post!: Post;
            constructor(a?: Mailer, b?: Options, c?: all.default, d?: Date, e?: Declared) {}
            async late() { await using none = null; return (await import('./late.js')).default; }
          }`,
      });
      const { code, stderr } = await execute(node, [BIN, 'check', '-c', join(cwd, 'bootwright.config.ts')]);
      expect([code, stderr.trim().split('\n').slice(0, 6)]).toEqual([
        0,
        [
          'author Object',
          'name String',
          'role String',
          'size Number',
          'post Post',
          'User Mailer,Object,Mailer,Date,Object',
        ],
      ]);
    });

    test.each([true, false])('with strict: %s, the metadata is what tsc emits', async (strict) => {
      const types = `string; string | null; number | undefined; Date | null; Mailer; Mailer | null; Options; Size; Role; Role.A | Role.B;
        Id; Ids; Kind; Local; Callback; SameAsMailer; all.Id; all.Mailer; readonly string[]; ReadonlyArray<Mailer>; [number]; 'a' | 'b';
        -1; bigint; symbol; true; void; unknown; (string); string | number; Promise<Mailer>; Record<string, 1>; typeof Mailer; T`;
      const cwd = project(
        {
          'src/types.ts': `export interface Options {} export enum Role { A = 'a', B = 'b' } export enum Size { S } export class Mailer {}
            export type Id = string; export type Ids = Id[]; export type Callback = () => void; export type SameAsMailer = Mailer;
            export const Kind = { A: 'a' } as const; export type Kind = (typeof Kind)[keyof typeof Kind];`,
          'src/index.ts': `export * from './types.js';`,
          'src/main.ts': `#!/usr/bin/env node
            import 'bootwright/decorators'; import * as all from './index.js';
            import { Callback, Id, Ids, Kind, Mailer, Options, Role, SameAsMailer, Size } from './index.js';
            type Local = Id; // Ünïcödé 🙂 must not move what is inserted.
            const named = (it: any): any => (Array.isArray(it) ? it.map(named) : it?.name);
            const show = (target: any, key?: any, ..._: any[]): any => console.log(key, ['type', 'paramtypes', 'returntype'].map(
              (it) => named((Reflect as any).getOwnMetadata('design:' + it, target, key))).join(' '));
            @show class All<T> {
              ${types
                .split(';')
                .map((it, index) => `@show f${index}!: ${it};`)
                .join('\n')}
              @show bare = 1;
              constructor(@show readonly a: Mailer, b: number = 1, ...c: Date[]) {}
              @show get size(): number { return 1; }
              @show set name(it: string) {}
              @show async later(this: All<T>, { a }: { a: 1 }) {}
              plain(@show a: Role, b?: Id): a is Role.A { return true; }
              @show static make(): Mailer { return new Mailer(); }
            }`,
        },
        { strict, module: 'nodenext', target: 'es2022', outDir: 'dist', rootDir: '.', noCheck: true },
      );
      expect(await execute(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd })).toMatchObject({ code: 0 });
      const { stdout } = await execute(node, ['dist/src/main.js'], { cwd });
      expect(stdout).toContain('f4 Mailer');
      expect(await execute(node, ['--import', 'bootwright/register', 'src/main.ts'], { cwd })).toMatchObject({
        stdout,
      });
    });

    test('but for its metadata, a decorated file runs as under tsx', async () => {
      const cwd = project({
        'src/seed.ts': `export interface Options {} console.log('The seed ran.');`,
        'node_modules/@types/events-only/package.json': {},
        'src/main.ts': `import { Options } from './seed.js'; import { Event } from 'events-only';
          const mark = (..._) => (..._) => {}; const wrap = (base) => class extends base { isWrapped = true; };
          @wrap class A {
            #hidden = 1;
            @mark() accessor word: string = 'word';
            @mark((a) => a.#hidden) run(options: Options, event: Event) {}
            static create() { return new A(); }
          }
          console.log(A.create().isWrapped, A.create().word);`,
      });
      expect(await execute(node, ['--import', 'bootwright/register', 'src/main.ts'], { cwd })).toMatchObject({
        stdout: 'true word\n',
      });
    });

    test('bootwright/register does the same, with JSX, class fields, late imports and stacks as under tsx', async () => {
      const cwd = project(
        {
          'main.ts': `import { Page } from '@/page.js'; const page = new Page();
            console.log(Object.keys(page), page.view());
            void page.late().then((it) => { console.log(it); page.fail(); });`,
          'src/late.ts': `export default 'late';`,
          'src/page.tsx': `import { show } from './show.js'; const h = (tag) => tag;
            export class Page {
              @show title!: string;
              view() { return <b />; }
              async late() { return (await import('./late.js')).default; }
              fail() { throw new Error('boom'); }
            }`,
        },
        { target: 'es2021', jsx: 'react', jsxFactory: 'h' },
      );
      expect(await execute(node, ['--import', 'bootwright/register', 'main.ts'], { cwd })).toMatchObject({
        stdout: 'title String\n[] b\nlate\n',
        stderr: expect.stringMatching(/fail \(.*page\.tsx:6:/),
      });
    });

    test.each(['tsx', 'bootwright/register'])(
      'under %s, an upgraded plugin is compiled as its first version was',
      async (loader) => {
        const plugin = (version) => ({
          'plugins/p/package.json': { name: 'p', version, type, bootwright: { plugin: './index.tsx' } },
          'plugins/p/word.jsx': `const h = (tag) => tag; export const word = <i /> + '${version}';`,
          'plugins/p/index.tsx': `import { show } from '@/show.js'; import { word } from '@p/word.jsx'; const h = (tag) => tag;
          class Marked { @show field!: string; }
          export default { name: 'p', boot: () => console.log(<b />, word) };`,
        });
        const cwd = project(
          {
            ...plugin('1.0.0'),
            'main.mjs': `import fs from 'node:fs'; import { createApp } from 'bootwright'; import { discoverPlugins } from 'bootwright/node';
            const app = createApp({ plugins: () => discoverPlugins({ dirs: ['plugins'] }) });
            await app.start();
            await app.activate('p');
            fs.cpSync('next/plugins', 'plugins', { recursive: true });
            await app.upgrade('p');
            await app.stop();`,
          },
          { jsx: 'react', jsxFactory: 'h', allowJs: true, paths: { '@/*': ['./src/*'], '@p/*': ['./plugins/p/*'] } },
        );
        writeFiles(join(cwd, 'next'), plugin('2.0.0'));
        symlinkSync(join(ROOT, 'node_modules/tsx'), join(cwd, 'node_modules/tsx'));
        const field = `field ${loader === 'tsx' ? '' : 'String'}`;
        expect(await execute(node, ['--import', loader, 'main.mjs'], { cwd })).toMatchObject({
          stdout: `${field}\nb i1.0.0\n${field}\nb i2.0.0\n`,
          stderr: '',
        });
      },
    );

    test('dev applies an edit of an autowired class in place', async () => {
      const a = (word) => ({
        'a.ts': `import { injectable } from 'bootwright/decorators';
          class Word { text = '${word}'; }
          @injectable() class Page { constructor(readonly word: Word) {} }
          export const a = { name: 'a', register(c) {
            c.bind(Word); c.bind(Page); c.contribute('words').toFactory((page) => page.word.text, [Page]);
          } };`,
      });
      const { page, save } = await devIn(node, {
        'package.json': { type },
        'tsconfig.json': { compilerOptions: METADATA },
        'server.js': '',
        'server.ts': SERVER,
        'bootwright.config.ts': config(`import { a } from './a.js';`, 'a'),
        ...a('one'),
      });
      const [id] = await page();
      await save(a('two'), /Reloaded "a"/);
      expect(await page()).toEqual([id, 'two']);
    });
  });

  test('without SWC, an app that needs no metadata runs, and the error of one that does names the package', async () => {
    const appWith = (options) => `import { injectable } from 'bootwright/decorators'; class Mailer {}
      @injectable(${options}) class Greeter { constructor(readonly mailer: Mailer) {} }
      export default { modules: [{ name: 'a', register(c) { c.bind(Mailer); c.bind(Greeter); } }] };`;
    const { cwd, bin } = projectWithOnly(['tsx'], {
      'tsconfig.json': { compilerOptions: METADATA },
      'explicit.ts': appWith('{ deps: [Mailer] }'),
      'autowired.ts': appWith(''),
      'orm.ts': `throw new Error('Turn on emitDecoratorMetadata.');`,
    });
    const check = (file) => execute(node, [bin, 'check', '-c', file], { cwd });
    expect(await Promise.all(['explicit.ts', 'autowired.ts', 'orm.ts'].map(check))).toMatchObject([
      { code: 0, stderr: '' },
      { code: 1, stdout: expect.stringContaining('@swc/core') },
      { code: 1, stderr: expect.stringContaining('npm install --save-dev @swc/core') },
    ]);
  });

  test('without tsx, the built config is used in place of the TypeScript one, but not by dev', async () => {
    const { cwd, bin } = projectWithOnly([], {
      'bootwright.config.ts': '',
      'dist/bootwright.config.js': `export default { modules: [{ name: 'built' }] };`,
    });
    expect((await execute(node, [bin, 'list'], { cwd })).stdout).toContain('built');
    await background(node, [bin, 'dev'], { cwd }).printed(/npm install --save-dev tsx/);
  });
}
