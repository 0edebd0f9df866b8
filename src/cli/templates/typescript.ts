import { json, pluginReadme, type Needs, type Template } from './template.js';

const COMPILER = { '@types/node': '^20.19.0', typescript: '^7.1.0' };
const ZOD = { zod: '^4.6.0' };
const COMPILER_OPTIONS = {
  strict: true,
  noUncheckedIndexedAccess: true,
  target: 'es2023',
  lib: ['es2023', 'esnext.disposable'],
  module: 'nodenext',
  types: ['node'],
  skipLibCheck: true,
};

/** It says all that a build needs, so that it can also extend a tsconfig that the folder has already. */
const BUILD_TSCONFIG = {
  extends: './tsconfig.json',
  compilerOptions: { noEmit: false, rootDir: '.', outDir: 'dist', sourceMap: true },
  include: ['bootwright.config.ts', 'src'],
  exclude: ['**/*.test.*'],
};

/** Node 20 takes no pattern for its test files, and a shell's pattern leaves out subfolders. */
function testScript(folder: string, pattern: RegExp, flags: readonly string[]): string {
  const args = [...flags, '--test'].map((it) => `'${it}', `).join('');
  return `// Runs every test below ${folder}. Node 20 cannot find them by a pattern.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const names = readdirSync('${folder}', { recursive: true }).filter((name) => ${String(pattern)}.test(name));
if (names.length === 0) throw new Error('There are no tests in ${folder}.');
const args = [${args}...process.argv.slice(2), ...names.map((name) => join('${folder}', name))];
process.exit(spawnSync(process.execPath, args, { stdio: 'inherit' }).status ?? 1);
`;
}

/** It also works in a CommonJS package, so it uses neither `import.meta` nor a top-level `await`. */
export function appTemplate(name: string, range: string, keepsType: boolean): Template {
  const config = `import { defineConfig } from 'bootwright';
import { config } from 'bootwright/modules/config';
import { http } from 'bootwright/modules/http';
import { discoverPlugins, fileStore } from 'bootwright/node';
import { greeter } from './src/greeter.js';
import { site } from './src/site.js';

export default defineConfig({
  // With this prefix, APP_HTTP__PORT=8080 sets the parameter http.port.
  modules: [config({ envPrefix: 'APP_' }), http({ overrideGlobals: true }), greeter, site],
  // The installed packages that are plugins. Each is off until it is activated.
  plugins: () => discoverPlugins(),
  // It remembers which plugins are on, and at which version.
  store: fileStore('.bootwright/modules.json'),
  // A plugin's uncaught error restarts that plugin, and the rest of the app serves on.
  supervise: true,
});
`;
  const greeter = `import { defineModule, token } from 'bootwright';
import { z } from 'zod';

const schema = z.object({ name: z.string().default('world') });
type Settings = z.output<typeof schema>;
const Settings = token<Settings>('greeter.settings');

export class Greeter {
  constructor(private readonly settings: Settings) {}

  greet(): string {
    return \`Hello, \${this.settings.name}!\`;
  }
}

export const greeter = defineModule({
  name: 'greeter',
  description: 'Makes the greeting',
  register(c) {
    c.bind(Settings).toSettings('greeter', schema).private();
    // The compiler checks this list against the constructor.
    c.bind(Greeter).toClass(Greeter, [Settings]);
  },
});
`;
  const site = `import { defineModule, filter } from 'bootwright';
import { HttpServer, route } from 'bootwright/modules/http';
import { Greeter } from './greeter.js';

/** Plugins change the greeting through this filter. */
const greeting = filter<string>('greeting');

export const site = defineModule({
  name: 'site',
  description: 'Serves the greeting',
  requires: ['http'],
  register(c) {
    route(c, 'GET', '/', (h, greeter) => h.text(\`\${h.env.scope.apply(greeting, greeter.greet())}\\n\`), [Greeter]);
  },
  ready(c) {
    console.log(\`Serving on \${c.get(HttpServer).url}\`);
  },
});
`;
  const test = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startModule } from 'bootwright/testing';
import { Greeter, greeter } from './greeter.js';

test('it greets the name in its settings', async () => {
  await using started = await startModule(greeter, { parameters: { greeter: { name: 'tests' } } });
  assert.match(started.get(Greeter).greet(), /tests/);
});
`;
  const needs: Needs = {
    scripts: {
      dev: 'bootwright dev',
      build: 'tsc -p tsconfig.build.json && tsc-alias -p tsconfig.build.json',
      start: 'bootwright run --config dist/bootwright.config.js',
      typecheck: 'tsc --noEmit',
      test: 'node scripts/test.mjs',
    },
    dependencies: { '@hono/node-server': '^2.1.0', bootwright: range, hono: '^4.13.0', ...ZOD },
    devDependencies: { ...COMPILER, 'tsc-alias': '^1.9.0', tsx: '^4.23.0' },
  };
  const tsconfig = { compilerOptions: { ...COMPILER_OPTIONS, noEmit: true }, include: ['bootwright.config.ts', 'src'] };
  return {
    files: {
      'bootwright.config.ts': config,
      'src/greeter.ts': greeter,
      'src/greeter.test.ts': test,
      'src/site.ts': site,
    },
    extras: {
      'package.json': json({ name, private: true, ...(!keepsType && { type: 'module' }), ...needs }),
      'tsconfig.json': json(tsconfig),
      'tsconfig.build.json': json(BUILD_TSCONFIG),
      'scripts/test.mjs': testScript('src', /\.test\.[cm]?tsx?$/, ['--import', 'bootwright/register']),
      '.gitignore': 'node_modules/\ndist/\n.bootwright/\n',
    },
    needs,
    next: 'npm install, then npx bootwright dev',
  };
}

export function pluginTemplate(name: string, range: string): Template {
  const index = `import { defineModule, filter, token } from 'bootwright';
import { z } from 'zod';
import manifest from '../package.json' with { type: 'json' };

const schema = z.object({
  marks: z.coerce.number().int().min(0).default(2),
});
const Settings = token<z.output<typeof schema>>('${name}.settings');

// A hook is its name, so a plugin can use the app's without importing it.
const greeting = filter<string>('greeting');

export default defineModule({
  name: '${name}',
  // With its own version, an upgrade hook also runs where the plugin is imported directly or bundled.
  version: manifest.version,
  description: manifest.description,
  register(c) {
    c.bind(Settings).toSettings('${name}', schema).private();
    c.on(greeting, (text) => text.toUpperCase() + '!'.repeat(c.get(Settings).marks));
  },
});
`;
  const test = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { filter } from 'bootwright';
import { checkPlugin, startModule } from 'bootwright/testing';
import plugin from './index.js';

test('it shouts the greeting', async () => {
  await using started = await startModule(plugin, { parameters: { '${name}': { marks: 1 } } });
  assert.equal(started.apply(filter<string>('greeting'), 'Hello'), 'HELLO!');
});

test('it can be switched on and off, and leaves nothing behind', () => checkPlugin(plugin));
`;
  const fields = {
    name,
    version: '1.0.0',
    description: 'Shouts the greeting',
    keywords: ['bootwright-plugin'],
    type: 'module',
    files: ['dist', '!dist/**/*.test.*'],
    exports: './dist/index.js',
    bootwright: { plugin: './dist/index.js' },
    scripts: { build: 'tsc', typecheck: 'tsc --noEmit', test: 'tsc && node scripts/test.mjs', prepack: 'tsc' },
    dependencies: ZOD,
    peerDependencies: { bootwright: range },
    devDependencies: COMPILER,
  };
  const compilerOptions = {
    ...COMPILER_OPTIONS,
    resolveJsonModule: true,
    rootDir: 'src',
    outDir: 'dist',
    declaration: true,
  };
  return {
    files: {
      'package.json': json(fields),
      'tsconfig.json': json({ compilerOptions, include: ['src'] }),
      'src/index.ts': index,
      'src/index.test.ts': test,
      'scripts/test.mjs': testScript('dist', /\.test\.[cm]?js$/, []),
    },
    extras: { 'README.md': pluginReadme(name), '.gitignore': 'node_modules/\ndist/\n*.tgz\n' },
    next: 'npm install, npm test, then npm pack or npm publish',
  };
}
