import { json, pluginReadme, type Template } from './template.js';

export function appTemplate(name: string, range: string): Template {
  const config = `import { defineConfig } from 'bootwright';
import { discoverPlugins, fileStore } from 'bootwright/node';
import { greeter } from './modules/greeter.mjs';

export default defineConfig({
  modules: [greeter],
  // A function, so that the running app finds plugins that are installed later.
  plugins: () => discoverPlugins({ cwd: import.meta.dirname }),
  store: fileStore(new URL('.bootwright/modules.json', import.meta.url)),
  // A plugin's uncaught error restarts that plugin, and the rest of the app serves on.
  supervise: true,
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
      'package.json': json({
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
import manifest from './package.json' with { type: 'json' };

// A hook is its name, so a plugin can use the app's without importing it.
const greeting = filter('greeting');

export default defineModule({
  name: '${name}',
  // With its own version, an upgrade hook also runs where the plugin is imported directly or bundled.
  version: manifest.version,
  register(c) {
    c.on(greeting, (text) => text.toUpperCase());
  },
});
`;
  const test = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { filter } from 'bootwright';
import { checkPlugin, startModule } from 'bootwright/testing';
import plugin from './index.js';

test('it shouts the greeting, and leaves nothing behind', async (t) => {
  const started = await startModule(plugin);
  t.after(started.stop);
  assert.equal(started.apply(filter('greeting'), 'Hello'), 'HELLO');

  await checkPlugin(plugin);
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
    files: { 'package.json': json(fields), 'index.js': index, 'index.test.js': test },
    extras: {
      'README.md': pluginReadme(name),
      '.gitignore': 'node_modules/\n*.tgz\n',
    },
    next: 'npm install, npm test, then npm pack or npm publish',
  };
}
