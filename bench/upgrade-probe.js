// One process that starts with a generated plugin and then upgrades it: node --expose-gc upgrade-probe.js <files> [direct].
// It prints JSON. With `direct`, the app imports the plugin itself, and only starts.

import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createApp } from '../dist/index.js';
import { discoverPlugins } from '../dist/node.js';
import { range } from './fixtures.js';
import { heap, median } from './report.js';

const UPGRADES = 20;
const [files, isDirect] = [Number(process.argv[2]), process.argv[3] === 'direct'];
const cwd = mkdtempSync(join(tmpdir(), 'bootwright-upgrade-'));
const folder = join(cwd, 'plugins/sample');

/** Each file is 10 kB of functions, which differ from one version to the next. The service holds 8 MB. */
function install(major) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const manifest = { name: 'sample', version: `${major}.0.0`, type: 'module', bootwright: { plugin: './index.js' } };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  for (const file of range(files)) {
    const functions = range(100).map((n) => `export function f${n}(x) { return x + ${major} * ${file}; }`.padEnd(99));
    writeFileSync(join(folder, `${file}.js`), `${functions.join('\n')}\n`);
  }
  const imports = range(files).map((file) => `import './${file}.js';`);
  const service = `c.bind('sample').toFactory(() => Array.from({ length: 1e6 }, () => ${major}))`;
  writeFileSync(
    join(folder, 'index.js'),
    `${imports.join('\n')}\nexport default { name: 'sample', register(c) { ${service}; } };`,
  );
}

async function timed(work) {
  const began = performance.now();
  await work();
  return (performance.now() - began) * 1e6;
}

install(1);
let app;
const start = await timed(async () => {
  const direct = isDirect && [(await import(pathToFileURL(join(folder, 'index.js')).href)).default];
  app = createApp({ plugins: direct || (() => discoverPlugins({ cwd, dirs: ['plugins'] })) });
  await app.start();
  await app.activate('sample');
});
heap();
const result = { start, resident: process.memoryUsage.rss() };

async function upgradeTo(major) {
  install(major);
  const time = await timed(() => app.upgrade('sample'));
  assert.equal(app.get('sample')[0], major);
  return time;
}

if (!isDirect) {
  await upgradeTo(2);
  const [before, times] = [heap(), []];
  for (const index of range(UPGRADES)) times.push(await upgradeTo(3 + index));
  Object.assign(result, { upgrade: median(times), left: (heap() - before) / UPGRADES });
}
await app.stop();
rmSync(cwd, { recursive: true });
console.log(JSON.stringify(result));
