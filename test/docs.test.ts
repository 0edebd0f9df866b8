import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from './support/postgres.js';
import { bin, execute, projectWith, ROOT } from './support/processes.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];

test('every example compiles, runs, and prints what its comments say', async () => {
  const examples = PAGES.flatMap((page) =>
    [...read(page).matchAll(/```(?:ts|typescript|mts)\n([^]*?)```/g)].map(([, code], index) => [
      `${page.replaceAll(/\W/g, '-')}-${index}`,
      code,
    ]),
  );
  const compilerOptions = {
    strict: true,
    target: 'es2022',
    lib: ['esnext', 'dom'],
    module: 'nodenext',
    types: ['node'],
    skipLibCheck: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  const cwd = projectWith({
    'tsconfig.json': { compilerOptions },
    ...Object.fromEntries(examples.map(([name, code]) => [`${name}.ts`, code])),
  });
  for (const name of ['@hono', '@nestjs', '@types', 'express', 'hono', 'pg', 'zod'])
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  expect(await execute(bin('tsc'), [], { cwd })).toMatchObject({ code: 0, stdout: '' });

  const { settings, stop } = await startPostgres();
  onTestFinished(stop);
  const env = Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [`PG${name.toUpperCase()}`, String(value)]),
  );
  expect(examples.length).toBeGreaterThan(10);
  for (const [name, code] of examples) {
    const stdout = [...code.matchAll(/(?:console\.log\(.*; \/\/|\/\/ prints:) (.*\n)/g)]
      .map(([, line]) => line)
      .join('');
    expect({ name, ...(await execute('node', [`${name}.js`], { cwd, env })) }).toEqual({
      name,
      code: 0,
      signal: null,
      stdout,
      stderr: '',
    });
  }
});

test('every link leads to a file, and to a heading in it', () => {
  const anchorsIn = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) => title.toLowerCase().replaceAll(' ', '-'));
  const links = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]+)#?([^)]*)\)/g)].map(([, file, anchor]) => [
      join(dirname(page), file),
      anchor,
    ]),
  );
  expect(
    links.filter(([file, anchor]) => !existsSync(join(ROOT, file)) || (anchor && !anchorsIn(file).includes(anchor))),
  ).toEqual([]);
});

test('every error code is documented with its fix, and no other', () => {
  const codes = read('src/errors/error.ts').match(/(?<=\| ')[A-Z_]+/g);
  expect(
    read('docs/errors.md')
      .match(/(?<=^\| `)[A-Z_]+(?=` \| .+ \| .+ \|$)/gm)
      .toSorted(),
  ).toEqual(codes.toSorted());
});
