// How long a whole process takes that starts 20 discovered plugins, beside one that imports the same plugins itself.

import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { range } from './fixtures.js';
import { duration, median, ROUNDS, row, table, verdict } from './report.js';

const NAMES = range(20).map((index) => `plugin-${index}`);
const PARTS = range(10).map((index) => `part${index}`);
const TARGET = Number(process.versions.node.split('.')[0]) < 24 ? 1.5 : 1.25;

const folder = mkdtempSync(join(tmpdir(), 'bootwright-bench-'));
function write(path, content) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), typeof content === 'string' ? content : JSON.stringify(content));
}

function writePlugin(name) {
  const manifest = {
    name,
    version: '1.0.0',
    type: 'module',
    exports: './index.js',
    bootwright: { plugin: './index.js' },
  };
  write(`node_modules/${name}/package.json`, { ...manifest, peerDependencies: { bootwright: '^0.1.0' } });
  const methods = range(20).map((index) => `method${index}(input) { return input + ${index}; }`);
  for (const part of PARTS)
    write(`node_modules/${name}/${part}.js`, `export default class {\n${methods.join('\n')}\n}`);
  write(
    `node_modules/${name}/index.js`,
    `${PARTS.map((part) => `import ${part} from './${part}.js';`).join('\n')}
    export default { name: '${name}', version: '1.0.0', register: (c) => [${PARTS.join()}].forEach((it) => c.bind(it)) };`,
  );
}

const program = (head, plugins) => `import { createApp, memoryStore } from 'bootwright';
  import { discoverPlugins } from 'bootwright/node';
  ${head}
  const store = memoryStore();
  await store.write(${JSON.stringify(NAMES)}.map((name) => ({ name, on: true, version: '1.0.0' })));
  const app = createApp({ plugins: ${plugins}, store });
  await app.start();
  if (app.status().filter(({ state }) => state === 'on').length !== ${NAMES.length}) process.exit(1);
  await app.stop();`;

function time(file) {
  const began = performance.now();
  execFileSync(process.execPath, [file], { cwd: folder });
  return (performance.now() - began) * 1e6;
}

try {
  NAMES.forEach(writePlugin);
  symlinkSync(join(import.meta.dirname, '..'), join(folder, 'node_modules/bootwright'));
  write('package.json', { type: 'module', dependencies: Object.fromEntries(NAMES.map((name) => [name, '*'])) });
  write('discovers.js', program('', '() => discoverPlugins()'));
  const imports = NAMES.map((name, index) => `import p${index} from '${name}';`).join('\n');
  write('imports.js', program(imports, `[${NAMES.map((_, index) => `p${index}`).join()}]`));

  const rounds = range(5 * ROUNDS).map(() => [time('discovers.js'), time('imports.js')]);
  const [discovered, imported] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
  const ratio = discovered / imported;
  table('Node', 'Discovered', 'Imported', 'Ratio', 'Target');
  row(process.versions.node, duration(discovered), duration(imported), ratio.toFixed(2), verdict(ratio, TARGET));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
