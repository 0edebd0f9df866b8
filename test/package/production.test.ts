// A TypeScript app with autowired constructors, a path alias and a TypeORM entity, from `init` to production.

import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { installPlugin } from '../support/plugins.js';
import { freePort } from '../support/ports.js';
import { startPostgres } from '../support/postgres.js';
import { background, eventually, folderWith, npmInstall, outputOf, ROOT, writeFiles } from '../support/processes.js';

const NOTE = `import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
export class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column() text!: string;
}`;

const notes = (word) => `import { injectable } from 'bootwright/decorators';
import { DataSource } from 'typeorm';
import { Note } from '@/notes/note.js';

@injectable()
export class Notes {
  constructor(private readonly db: DataSource) {}

  async add(): Promise<string> {
    const { id } = await this.db.manager.save(Note, { text: '${word}' });
    return (await this.db.manager.findOneByOrFail(Note, { id })).text;
  }
}`;

const NOTES_TEST = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Container } from 'bootwright';
import { DataSource } from 'typeorm';
import { Notes } from '@/notes/notes.js';

test('it is autowired', () => {
  const c = new Container();
  c.bind(DataSource).toValue({} as DataSource);
  assert.ok(c.get(Notes));
});`;

const SITE = `import { defineModule, filter } from 'bootwright';
import { route } from 'bootwright/modules/http';
import { DataSource } from 'typeorm';
import { Note } from '@/notes/note.js';
import { Notes } from '@/notes/notes.js';

const open = () => new DataSource({ type: 'postgres', entities: [Note], synchronize: true }).initialize();

export const site = defineModule({
  name: 'site',
  register(c) {
    c.bind(DataSource).toAsyncFactory(open, []).eager().onDispose((db) => db.destroy());
    c.bind(Notes);
    route(c, 'GET', '/', async (h, notes) => h.text(h.env.scope.apply(filter<string>('greeting'), await notes.add())), [Notes]);
  },
});`;

test('it goes through init, dev, an edit, check and build, and starts with no development dependency', async () => {
  const { settings, stop } = await startPostgres();
  onTestFinished(stop);
  const [cwd, port] = [folderWith({ 'package.json': { name: 'app' } }), await freePort()];
  const database = Object.entries(settings).map(([name, value]) => [`PG${name.toUpperCase()}`, String(value)]);
  const options = {
    cwd,
    env: { ...Object.fromEntries(database), APP_HTTP__PORT: String(port), npm_config_prefer_offline: 'true' },
  };
  const sh = (line) => outputOf('sh', ['-c', line], options);
  const answers = (text) =>
    eventually(async () => expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toBe(text));
  const command = join(cwd, 'node_modules/.bin/bootwright');

  await npmInstall(cwd, inject('tarball' as never));
  await sh('npx bootwright init --typescript && npm install typeorm@1 pg && npm install --save-dev @swc/core');
  const tsconfig = JSON.parse(readFileSync(join(cwd, 'tsconfig.json'), 'utf8'));
  Object.assign(tsconfig.compilerOptions, {
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    paths: { '@/*': ['./src/*'] },
  });
  writeFiles(cwd, {
    'tsconfig.json': tsconfig,
    'src/notes/note.ts': NOTE,
    'src/notes/notes.ts': notes('first'),
    'src/notes/notes.test.ts': NOTES_TEST,
    'src/site.ts': SITE,
  });

  const dev = background(command, ['dev'], options);
  await answers('first');
  writeFiles(cwd, { 'src/notes/notes.ts': notes('edited') });
  await answers('edited');
  dev.child.kill('SIGINT');
  expect(await dev.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('Reloaded "site"') });
  expect(await sh('npm test && npx bootwright check')).toMatch(/pass 2[^]*No problems/);

  const [, steps] = /```console\n([^]*?)\$ npm start/.exec(readFileSync(join(ROOT, 'docs/deploying.md'), 'utf8'));
  await sh(steps.replaceAll(/^\$ /gm, '').trim().replaceAll('\n', ' && '));
  await sh('npm prune --omit=dev --omit=optional');
  const isLeft = (name) => existsSync(join(cwd, 'node_modules', name));
  expect(['tsx', 'typescript', '@swc/core', 'esbuild'].filter(isLeft)).toEqual([]);
  rmSync(join(cwd, 'src'), { recursive: true });
  const production = background('npm', ['start'], { ...options, detached: true });
  onTestFinished(() => void process.kill(-Number(production.child.pid), 'SIGKILL'));
  await answers('edited');

  const manifest = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
  writeFiles(cwd, { 'package.json': { ...manifest, dependencies: { ...manifest.dependencies, mark: '*' } } });
  for (const [version, step] of [
    ['1.0.0', 'activate mark'],
    ['2.0.0', 'upgrade'],
  ]) {
    const source = `import { filter } from 'bootwright';
      export default { name: 'mark', register: (c) => c.on(filter('greeting'), (text) => text + ' ${version}') };`;
    installPlugin(cwd, 'mark', version, { 'index.js': source });
    await sh(`npx bootwright ${step}`);
    await answers(`edited ${version}`);
  }
});
