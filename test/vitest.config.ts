import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const root = join(import.meta.dirname, '..');
const HEAVY = ['package', 'toolchains', 'browser'];

// Tests import by package name. Here that means the source; child processes get the built package.
const alias = [
  { find: /^bootwright$/, replacement: `${root}/src/index.ts` },
  { find: /^bootwright\/modules\/(\w+)$/, replacement: `${root}/modules/$1/index.ts` },
  { find: /^bootwright\/(\w+)$/, replacement: `${root}/src/$1/index.ts` },
];

const project = (name, test) => ({ root, resolve: { alias }, test: { name, execArgv: ['--expose-gc'], ...test } });

export default defineConfig({
  root,
  test: {
    // These files need Node's own loaders or a process of their own, so they are tested in
    // child processes. This count does not see those tests.
    coverage: {
      include: ['src/**/*.ts'],
      exclude: [
        'src/app/supervision/**',
        'src/cli/{bin,safe-mode}.ts',
        'src/cli/dev/**',
        'src/node/loading/**',
        'src/node/plugins/{copies,failed-loads,loader,pins,snapshot,snapshot-paths,thread}.ts',
        'src/node/{claims,strays}.ts',
        'src/register/**',
        'src/typescript/**',
      ],
      reporter: ['text'],
      thresholds: { branches: 95 },
    },
    projects: [
      project('main', {
        include: ['test/**/*.test.ts'],
        exclude: HEAVY.map((name) => `test/${name}/**`),
        testTimeout: 120_000,
        hookTimeout: 120_000,
      }),
      ...HEAVY.map((name) =>
        project(name, {
          include: [`test/${name}/*.test.ts`],
          globalSetup: name === 'browser' ? [] : ['test/support/pack.ts'],
          testTimeout: 600_000,
          hookTimeout: 900_000,
        }),
      ),
    ],
  },
});
