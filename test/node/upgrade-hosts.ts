import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { background, folderWith, projectWith } from '../support/processes.js';

export const FORMATS = {
  module: {
    plugin: (body, head = '') => `${head}; export default { name: 'p', register(c) { ${body} } };`,
    value: (code) => `export default ${code};`,
    early: (name, from) => `import ${name} from '${from}';`,
    late: (from) => `import('${from}').then((it) => it.default)`,
  },
  commonjs: {
    plugin: (body, head = '') => `${head}; module.exports = { name: 'p', register(c) { ${body} } };`,
    value: (code) => `module.exports = ${code};`,
    early: (name, from) => `const ${name} = require('${from}');`,
    late: (from) => `require('${from}')`,
  },
};

export const newProject = (files = {}) =>
  projectWith({
    'package.json': { type: 'module', dependencies: { p: '*' } },
    'host.js': readFileSync(join(import.meta.dirname, 'upgrade-host.js'), 'utf8'),
    ...files,
  });

/** The function that starts `host.js` in a project, under this `node`. */
export const hostUnder =
  (node, flags: string[] = []) =>
  async (cwd, ...args) => {
    const temporary = folderWith();
    const stdio = ['pipe', 'pipe', 'pipe', 'ipc'];
    const { child, ended, output } = background(node, [...flags, 'host.js', ...args], {
      cwd,
      stdio,
      env: { TMPDIR: temporary },
    });
    const answer = () => Promise.race([once(child, 'message'), ended.then(({ stderr }) => expect.fail(stderr))]);
    await answer();
    const ask = async (code) => (child.send(code), (await answer())[0].value);
    return { ask, child, ended, output, temporary };
  };
