import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { createApp } from 'bootwright';
import { fileStore } from 'bootwright/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { reported, started, states } from '../support/apps.js';
import { SAVED_AS } from '../support/encodings.js';
import { rejection } from '../support/outcomes.js';
import { background, eventually, execute, folderWith } from '../support/processes.js';
import { conforms } from './conformance.js';
import { showsProcesses } from './postings.js';
import { servesReplicas } from './replicas.js';

const newFile = () => join(folderWith(), 'not yet made', 'state.json');
const fileWith = (content) => join(folderWith({ 'state.json': content }), 'state.json');
const script = (file, body) => [
  '--input-type=module',
  '-e',
  `import { fileStore } from 'bootwright/node'; const store = fileStore(${JSON.stringify(file)}); ${body}`,
];

conforms(() => {
  const file = newFile();
  return () => fileStore(file);
});
servesReplicas(() => ({ file: newFile() }));
showsProcesses(
  () => ({ file: join(folderWith(), 'a long way down '.repeat(8), 'state.json') }),
  ({ file }) => fileStore(file),
);

const FORMAT_1 = `{
  "format": 1,
  "modules": {
    "café": {
      "on": true,
      "version": "1.2.0"
    }
  }
}
`;

test('it writes format 1', async () => {
  const file = newFile();
  await fileStore(pathToFileURL(file)).write([{ name: 'café', on: true, version: '1.2.0' }]);
  expect(readFileSync(file, 'utf8')).toBe(FORMAT_1);
});

test.each(SAVED_AS)('it opens format 1 saved as %s', async (_, save) => {
  expect(await fileStore(fileWith(save(FORMAT_1))).read()).toEqual([{ name: 'café', on: true, version: '1.2.0' }]);
});

test('it keeps what was added by hand, and writes through a link', async () => {
  const file = fileWith({ format: 1, note: 'top', modules: { a: { on: true, note: 'inner' } } });
  symlinkSync(file, `${file}.link`);
  const store = fileStore(`${file}.link`);
  await store.lock(() => store.write([{ name: 'a', on: false }]));
  expect(JSON.parse(readFileSync(file, 'utf8'))).toEqual({
    format: 1,
    note: 'top',
    modules: { a: { on: false, note: 'inner' } },
  });
});

test.each([
  ['cut short', FORMAT_1.slice(0, 40), 'Repair or restore it'],
  ['empty', '', 'Repair or restore it'],
  ['in a code page', Buffer.from(FORMAT_1, 'latin1'), 'neither UTF-8 nor UTF-16'],
  ['a list', '[]', 'JSON object'],
  ['something else', '{"name": "my-app"}', '"format": 1'],
  ['from a newer format', '{"format": 2, "modules": []}', 'Upgrade Bootwright'],
  ['wrong in a state', FORMAT_1.replace('true', '"yes"'), '"on" of module "café"'],
  ['wrong in a version', FORMAT_1.replace('1.2.0', 'new'), '"version" of module "café"'],
])('a file that is %s is refused by name and never overwritten', async (_, content, reason) => {
  const file = fileWith(content);
  const store = fileStore(file);
  for (const use of [
    () => createApp({ modules: [{ name: 'm' }], store }).start(),
    () => store.write([{ name: 'a', on: true }]),
    () => store.delete('café'),
  ]) {
    const { code, message } = await rejection(use());
    expect([code, message.includes(file), message]).toEqual([
      'STORE_UNREADABLE',
      true,
      expect.stringContaining(reason),
    ]);
  }
  expect(readFileSync(file)).toEqual(Buffer.from(content));
});

test('a running app reports a file that is broken by hand, and follows it once it is mended', async () => {
  const file = fileWith({ format: 1, modules: {} });
  const app = await started({ plugins: [{ name: 'café' }], store: fileStore(file) });
  const errors = reported(app);
  writeFileSync(file, '{');
  await eventually(() => expect(errors[0]?.code).toBe('STORE_UNREADABLE'));
  writeFileSync(file, FORMAT_1);
  await eventually(() => expect(states(app)).toEqual({ café: 'on' }));
});

test('a lock that cannot be made fails the switch', async () => {
  const file = fileWith({ format: 1, modules: {} });
  mkdirSync(`${file}.lock`);
  const app = await started({ plugins: [{ name: 'p' }], store: fileStore(file) });
  expect([(await rejection(app.activate('p'))).code, states(app)]).toEqual(['STORE_FAILED', { p: 'off' }]);
});

test('a write that the disk cuts short fails, and leaves the old state', async () => {
  const file = fileWith(FORMAT_1);
  const body = `process.on('SIGXFSZ', () => {}); await store.write([{ name: 'x'.repeat(100_000), on: true }]);`;
  const { stderr } = await execute('sh', ['-c', 'ulimit -f 8; exec node "$@"', 'sh', ...script(file, body)]);
  expect([stderr, readFileSync(file, 'utf8')]).toEqual([expect.stringContaining('EFBIG'), FORMAT_1]);
});

/** Runs a script that keeps writing, and kills it `delay` ms after its first write. */
async function killWhileWriting(file, body, delay) {
  const { child, printed, ended } = background('node', script(file, body));
  await printed('written');
  setTimeout(() => child.kill('SIGKILL'), delay);
  await ended;
}

test('kill -9 at any moment leaves one whole state or the next', async () => {
  const file = newFile();
  const body = `for (let round = 0; round < 10_000; round++) {
    await store.lock(() => store.write(Array.from({ length: 3000 }, (_, index) => ({ name: 'm' + index, on: true, version: round + '.0.0' }))));
    console.log('written');
  }`;
  for (let delay = 0; delay < 40; delay += 2) {
    await killWhileWriting(file, body, delay);
    const records = await fileStore(file).read();
    expect([records.length, new Set(records.map(({ version }) => version)).size]).toEqual([3000, 1]);
  }
});

test('kill -9 during a write of settings leaves the old ones or the new', async () => {
  const file = newFile();
  const body = `for (let round = 0; ; round++) {
    await store.lock(() => store.writeSettings(Object.fromEntries(Array.from({ length: 3000 }, (_, index) => ['m' + index, { round }]))));
    console.log('written');
  }`;
  for (let delay = 0; delay < 20; delay += 2) {
    await killWhileWriting(file, body, delay);
    const trees = Object.values(await fileStore(file).readSettings());
    expect([trees.length, new Set(trees.map(({ round }) => round)).size]).toEqual([3000, 1]);
  }
});

test('settings are in format 1, in a file that only its owner can read, which keeps what was added by hand', async () => {
  const file = fileWith(FORMAT_1);
  writeFileSync(`${file}.settings`, '{ "format": 1, "note": "ours", "settings": { "a": { "a": { "b": 1 } } } }', {
    mode: 0o644,
  });
  const store = fileStore(file);
  expect(await store.readSettings()).toEqual({ a: { a: { b: 1 } } });
  await store.lock(() => store.writeSettings({ c: { d: 2 } }));
  expect(JSON.parse(readFileSync(`${file}.settings`, 'utf8'))).toEqual({
    format: 1,
    note: 'ours',
    settings: { c: { d: 2 } },
  });
  expect(statSync(`${file}.settings`).mode & 0o777).toBe(0o600);
});

test.each([
  ['{ "format": 1, "settings": { "a": { "key": hunter2 } } }', 'not valid JSON'],
  ['{ "format": 2, "settings": {} }', 'Upgrade Bootwright'],
  ['{ "format": 1, "settings": { "a": "hunter2" } }', 'an object for each module'],
  ['[]', 'does not hold a JSON object'],
])('the settings file %s is refused without being quoted or changed', async (text, reason) => {
  const file = fileWith(FORMAT_1);
  writeFileSync(`${file}.settings`, text);
  for (const use of [createApp({ store: fileStore(file) }).start(), fileStore(file).writeSettings({})].map(rejection)) {
    expect(await use).toMatchObject({ code: 'STORE_UNREADABLE', message: expect.stringContaining(reason) });
    expect(inspect(await use)).not.toContain('hunter2');
  }
  expect(readFileSync(`${file}.settings`, 'utf8')).toBe(text);
});

test('links to a file or folder that does not exist yet stay links, and share it', async () => {
  const root = folderWith({ 'one/keep': '', 'two/keep': '' });
  symlinkSync('../shared/state.json', join(root, 'one/state.json'));
  symlinkSync('../shared', join(root, 'two/data'));
  const [one, two] = ['one/state.json', 'two/data/state.json'].map((path) => fileStore(join(root, path)));
  await two.lock(async () => {
    expect(await rejection(one.lock(async () => {}, AbortSignal.abort('taken')))).toBe('taken');
  });
  await one.lock(() => one.write([{ name: 'a', on: true }]));
  expect([await two.read(), lstatSync(join(root, 'one/state.json')).isSymbolicLink()]).toEqual([
    [{ name: 'a', on: true }],
    true,
  ]);
});

test('a write keeps the file’s mode, and listens for no signal', async () => {
  const file = fileWith(FORMAT_1);
  chmodSync(file, 0o640);
  const body = `process.on('newListener', (name) => console.log(name)); await store.lock(() => store.delete('café'));`;
  expect([await execute('node', script(file, body)), statSync(file).mode & 0o777]).toMatchObject([
    { code: 0, stdout: '' },
    0o640,
  ]);
});

test('processes show in a deep store when the temporary folder has a long path too, and leave nothing behind', async () => {
  const temporary = join(folderWith({ [`${'t'.repeat(60)}/keep`]: '' }), 't'.repeat(60));
  const folder = join(folderWith(), 'd'.repeat(90));
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => void vi.unstubAllEnvs());
  const stores = [fileStore(join(folder, 'modules.json')), fileStore(join(folder, 'modules.json'))];
  for (const store of stores) await store.post!('id', 'text');
  expect(await stores[0].postings!()).toHaveLength(2);
  for (const store of stores) await store.post!('id', undefined);
  expect([readdirSync(folder), readdirSync(temporary)]).toEqual([[], ['keep']]);
});
