import { chmodSync, chownSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { background, folderWith, outputOf } from '../support/processes.js';

const OURS = `import { fileStore } from 'bootwright/node'; const store = fileStore(file), { lock } = store;`;
const NO_PERL = `import children from 'node:child_process'; import { syncBuiltinESMExports } from 'node:module';
  const { spawn } = children; children.spawn = (_, ...rest) => spawn('/no/such/perl', ...rest); syncBuiltinESMExports();`;
/** The lock of format 1's first release: the addon's, on `<path>.lock`, and nothing else. */
const FIRST = `import addon from 'fs-native-extensions';
  async function lock(work, signal) {
    const handle = await fs.promises.open(file + '.lock', 'a');
    try {
      while (!addon.tryLock(handle.fd)) { signal?.throwIfAborted(); await sleep(5); }
      return await work();
    } finally { await handle.close(); }
  }`;
const KINDS = {
  addon: [[], OURS],
  perl: [['--no-addons'], OURS],
  bare: [['--no-addons'], NO_PERL + OURS],
  first: [[], FIRST],
} as const;

function program(kind, file, body) {
  const [flags, code] = KINDS[kind];
  const head = `import fs from 'node:fs'; import { setTimeout as sleep } from 'node:timers/promises'; const file = ${JSON.stringify(file)};`;
  return [...flags, '--input-type=module', '-e', `${head} ${code} ${body}`];
}
const TRY = `console.log(await lock(async () => 'free', AbortSignal.abort('taken')).catch(String));`;
const HOLD = `await lock(() => (console.log('holding'), sleep(600_000)));`;

describe.each([[['addon', 'perl', 'bare']], [['addon', 'perl', 'first']]])('processes of the kinds %j', (kinds) => {
  test('lose no update', async () => {
    const counter = join(folderWith({ counter: '0' }), 'counter');
    const body = `for (let round = 0; round < 25; round++) await lock(async () => {
      const count = Number(fs.readFileSync(file)); await sleep(2); fs.writeFileSync(file, String(count + 1));
    });`;
    await Promise.all([...kinds, ...kinds].map((kind) => outputOf('node', program(kind, counter, body))));
    expect(readFileSync(counter, 'utf8')).toBe('150');
  });

  test.each(kinds)('wait for a frozen holder (%s), and not for a dead one, however long the path', async (kind) => {
    const name = `${'deep/'.repeat(30)}state.json`;
    const file = join(folderWith({ [name]: '' }), name);
    const tryEach = async () => {
      const outcomes = [];
      for (const other of kinds) outcomes.push((await outputOf('node', program(other, file, TRY))).trim());
      return outcomes;
    };
    const { child, printed, ended } = background('node', program(kind, file, HOLD));
    await printed('holding');
    child.kill('SIGSTOP');
    expect(await tryEach()).toEqual(['taken', 'taken', 'taken']);
    child.kill('SIGKILL');
    await ended;
    expect(await tryEach()).toEqual(['free', 'free', 'free']);
    expect(readdirSync(dirname(file))).toEqual(['state.json', 'state.json.lock']);
  });
});

test('a slow rival, which took a socket for a dead one before it listened, does not end the lock', async () => {
  const file = join(folderWith(), 'state.json');
  const rival = `import net from 'node:net'; const { listen } = net.Server.prototype; let made;
    net.Server.prototype.listen = function (options) { made = options.path; return listen.call(this, options); };
    await lock(() => (fs.rmSync(made, { force: true }), console.log('holding'), sleep(600_000)));`;
  await background('node', program('bare', file, rival)).printed('holding');
  expect(await outputOf('node', program('bare', file, TRY))).toBe('taken\n');
});

describe.runIf(process.getuid?.() === 0)('after a command under sudo', () => {
  const NOBODY = 65_534;
  const asNobody = (body) =>
    `await lock(async () => {}, AbortSignal.abort()).catch(() => {}); process.seteuid(${NOBODY}); ${body}`;

  test('what it made belongs to the folder’s owner', async () => {
    const root = folderWith();
    chownSync(root, NOBODY, NOBODY);
    const file = join(root, 'data/state.json');
    await outputOf('node', program('addon', file, `await lock(() => store.write([{ name: 'a', on: true }]));`));
    expect([dirname(file), file, `${file}.lock`].map((path) => statSync(path).uid)).toEqual([NOBODY, NOBODY, NOBODY]);
  });

  test.each(['addon', 'perl'])('a lock file of root’s still serves, and still excludes (%s)', async (kind) => {
    const file = join(folderWith(), 'state.json');
    chmodSync(dirname(file), 0o777);
    writeFileSync(`${file}.lock`, '', { mode: 0o644 });
    await background('node', program(kind, file, asNobody(HOLD))).printed('holding');
    expect([
      await outputOf('node', program('first', file, TRY)),
      await outputOf('node', program(kind, file, asNobody(TRY))),
    ]).toEqual(['taken\n', 'taken\n']);
  });
});
