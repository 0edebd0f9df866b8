// The promises that are about time: following a switch, and refusing hostile configuration.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createApp, lifecycle } from '../dist/index.js';
import { fileStore } from '../dist/node.js';
import { postgresStore } from '../dist/postgres.js';
import { startPostgres } from '../test/support/postgres.ts';
import { newFolder, removeFolder, writeFiles } from '../test/support/processes.ts';
import { range } from './fixtures.js';
import { inProcess, row, table, verdict } from './report.js';

/** The longest of 20 delays from a switch to the last of seven other apps, each with a store object of its own. */
async function following(openStore) {
  const [leader, ...others] = range(8).map(() => createApp({ plugins: [{ name: 'p' }], store: openStore() }));
  await Promise.all([leader, ...others].map((app) => app.start()));
  let longest = 0;
  for (const round of range(20)) {
    const followed = others.map((app) => new Promise((resolve) => app.on(lifecycle.switched, resolve, { once: true })));
    const began = performance.now();
    await Promise.all([round % 2 ? leader.deactivate('p') : leader.activate('p'), ...followed]);
    longest = Math.max(longest, performance.now() - began);
    await sleep(round * 10);
  }
  await Promise.all([leader, ...others].map((app) => app.stop()));
  return longest;
}

const explosion = ['a0: &a0 [1]', ...range(40).map((n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`)].join('\n');
const HOSTILE = {
  'large.json': ' '.repeat(10_000_001),
  'deep.json': '['.repeat(9_000_000),
  'deep.yaml': '['.repeat(9_000_000),
  'deep.toml': `${'a.'.repeat(4_500_000)}a = 1`,
  'aliases.yaml': explosion,
  'aliases-after-9-mb.yaml': `${range(500_000)
    .map((n) => `key${n}: value`)
    .join('\n')}\n${explosion}`,
};

const folder = writeFiles(newFolder(), HOSTILE);
table('Measure', 'Result', 'Target');
for (const file of Object.keys(HOSTILE)) {
  const script = `import { loadConfig } from '../dist/modules/config.js';
    const began = performance.now();
    const { code } = await loadConfig({ files: [${JSON.stringify(join(folder, file))}] }).catch((error) => error);
    console.log(JSON.stringify([code, performance.now() - began, process.resourceUsage().maxRSS / 1024]));`;
  const [code, ms, megabytes] = inProcess('--input-type=module', '-e', script);
  assert.equal(code, 'INVALID_CONFIG');
  row(
    `Refusing \`${file}\``,
    `${ms.toFixed(0)} ms, ${megabytes.toFixed(0)} MB`,
    `${verdict(ms, 1000, ' ms')}; ${verdict(megabytes, 256, ' MB')}`,
  );
}

const postgres = await startPostgres();
const pool = new pg.Pool(postgres.settings).on('error', () => {});
const stores = { fileStore: () => fileStore(join(folder, 'state.json')), postgresStore: () => postgresStore(pool) };
for (const [name, open] of Object.entries(stores)) {
  const longest = await following(open);
  row(`Following a switch through \`${name}\``, `${longest.toFixed(0)} ms`, verdict(longest, 2000, ' ms'));
}
await pool.end();
await postgres.stop();
removeFolder(folder);
