// What `init` writes. `name` holds only letters, digits and hyphens, so it is safe in source text.

export interface Template {
  /** None of these may exist. */
  readonly files: Record<string, string>;
  /** Written only where the folder has none. */
  readonly extras: Record<string, string>;
  readonly next: string;
}

function manifest(fields: object): string {
  return `${JSON.stringify(fields, undefined, 2)}\n`;
}

export function appTemplate(name: string, range: string): Template {
  const config = `import { defineConfig } from 'bootwright';
import { discoverPlugins, fileStore } from 'bootwright/node';
import { greeter } from './modules/greeter.mjs';

export default defineConfig({
  modules: [greeter],
  // A function, so that the running app finds plugins that are installed later.
  plugins: () => discoverPlugins({ cwd: import.meta.dirname }),
  store: fileStore(new URL('.bootwright/modules.json', import.meta.url)),
  parameters: { greeter: { name: 'world' } },
});
`;
  const greeter = `import { defineModule, filter, param } from 'bootwright';

/** Plugins change the greeting through this filter. */
export const greeting = filter('greeting');

export class Greeter {
  static inject = [param('greeter.name')];

  constructor(name) {
    this.name = name;
  }

  greet() {
    return \`Hello, \${this.name}!\`;
  }
}

export const greeter = defineModule({
  name: 'greeter',
  register(c) {
    c.bind(Greeter);
  },
  // It reads the filter, so it runs again whenever a switch changes the filter.
  ready(c) {
    console.log(c.apply(greeting, c.get(Greeter).greet()));
  },
});
`;
  return {
    files: { 'bootwright.config.mjs': config, 'modules/greeter.mjs': greeter },
    extras: {
      'package.json': manifest({
        name,
        private: true,
        type: 'module',
        scripts: { start: 'bootwright run' },
        dependencies: { bootwright: range },
      }),
      '.gitignore': 'node_modules/\n.bootwright/\n',
    },
    next: 'npm install, then npx bootwright run',
  };
}

export function pluginTemplate(name: string, range: string): Template {
  const index = `import { defineModule, filter } from 'bootwright';

// A hook is its name, so a plugin can use the app's without importing it.
const greeting = filter('greeting');

export default defineModule({
  name: '${name}',
  register(c) {
    c.on(greeting, (text) => text.toUpperCase());
  },
});
`;
  const test = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createApp, filter } from 'bootwright';
import plugin from './index.js';

test('it shouts the greeting while it is on', async (t) => {
  const app = createApp({ plugins: [plugin] });
  t.after(() => app.stop());
  await app.start();

  await app.activate(plugin.name);
  assert.equal(app.apply(filter('greeting'), 'Hello'), 'HELLO');
  await app.deactivate(plugin.name);
  assert.equal(app.apply(filter('greeting'), 'Hello'), 'Hello');
});
`;
  const fields = {
    name,
    version: '0.1.0',
    keywords: ['bootwright-plugin'],
    type: 'module',
    files: ['index.js'],
    exports: './index.js',
    bootwright: { plugin: './index.js' },
    scripts: { test: 'node --test' },
    peerDependencies: { bootwright: range },
  };
  return {
    files: { 'package.json': manifest(fields), 'index.js': index, 'index.test.js': test },
    extras: {
      'README.md': `# ${name}\n\nA Bootwright plugin.\n\n\`\`\`sh\nnpm install ${name}\nnpx bootwright activate ${name}\n\`\`\`\n`,
      '.gitignore': 'node_modules/\n*.tgz\n',
    },
    next: 'npm install, npm test, then npm pack or npm publish',
  };
}
