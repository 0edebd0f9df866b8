import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createApp } from 'bootwright';
import { logger, Logger } from 'bootwright/modules/logger';
import { expect, test } from 'vitest';
import { raise } from '../support/outcomes.js';
import { execute, projectWith, ROOT } from '../support/processes.js';

async function linesOf(options, parameters, use) {
  const lines = [];
  const destination = { write: (line) => void lines.push(JSON.parse(line)) };
  const plugins = [
    { name: 'good', boot() {} },
    { name: 'bad', boot: () => raise(new Error('no')) },
  ];
  const app = createApp({ modules: [logger({ ...options, destination })], plugins, parameters });
  await app.start();
  await use(app);
  await app.stop();
  return lines;
}

test('the level is a parameter, and the lifecycle is not logged unless asked', async () => {
  const use = (app) => ['debug', 'info', 'warn'].map((level) => app.get(Logger)[level](level));
  expect((await linesOf({}, {}, use)).map(({ msg }) => msg)).toEqual(['info', 'warn']);
  expect(
    (await linesOf({ pino: { level: 'debug' } }, { logger: { level: 'warn' } }, use)).map(({ msg }) => msg),
  ).toEqual(['warn']);
});

test('the lifecycle is logged to the last line', async () => {
  const lines = await linesOf({ lifecycle: true, pino: { level: 'debug' } }, {}, (app) =>
    Promise.allSettled([app.activate('good'), app.activate('bad')]),
  );
  expect(lines).toMatchObject([
    { msg: 'started', duration: expect.any(Number) },
    { msg: 'phase ended', module: 'good', phase: 'boot' },
    { msg: 'switched', module: 'good', state: 'on' },
    { msg: 'phase failed', module: 'bad', level: 50 },
    { msg: 'stopping' },
    { msg: 'stopped' },
  ]);
});

test('a repeat is logged as a warning, with its reason', async () => {
  const repeating = [
    { name: 'user', boot: (c) => c.get('key') },
    { name: 'binder', boot: (c) => c.bind('key').toValue(1) },
  ];
  const lines = [];
  const destination = { write: (line) => void lines.push(JSON.parse(line)) };
  await using app = createApp({ modules: [logger({ lifecycle: true, destination }), ...repeating] });
  await app.start();
  expect(lines.filter(({ msg }) => msg === 'repeated')).toMatchObject([
    { level: 40, module: 'user', phase: 'boot', reason: expect.stringContaining('"key"') },
  ]);
});

test('a misspelt option is refused', () => {
  expect(() => logger({ lifecyle: true } as any)).toThrow('has no option "lifecyle"');
});

test.each([
  ['warning', {}, ['INVALID_CONFIG']],
  ['info', { customLevels: { audit: 35 }, useOnlyCustomLevels: true }, ['INVALID_CONFIG']],
  ['audit', { customLevels: { audit: 35 } }, []],
  ['WARN', {}, []],
  ['silent', {}, []],
])('check on the level %s, with %j, finds %j', async (level, pino, codes) => {
  const problems = await createApp({ modules: [logger({ pino })], parameters: { logger: { level } } }).check();
  expect(problems.map(({ code }) => code)).toEqual(codes);
});

test.each([
  ['standard output', '', 'stopped'],
  ['an async file', `destination: pino.destination({ dest: 'out', sync: false })`, 'stopped'],
  [
    'a file that holds lines back',
    `destination: pino.destination({ dest: 'out', sync: false, minLength: 4096 })`,
    'stopped',
  ],
  [
    'several streams',
    `destination: pino.multistream([pino.destination({ dest: 'out', sync: false, minLength: 4096 })])`,
    'stopped',
  ],
  ['a stream', `destination: fs.createWriteStream('out')`, 'stopping'],
  ['a transport', `pino: { transport: { target: 'pino/file', options: { destination: 'out' } } }`, 'stopping'],
])('lines to %s are written when stop returns', async (_, option, last) => {
  const cwd = projectWith({
    'main.js': `import fs from 'node:fs';
      import { createApp } from 'bootwright';
      import { logger, Logger } from 'bootwright/modules/logger';
      import pino from ${JSON.stringify(join(ROOT, 'node_modules/pino/pino.js'))};
      const app = createApp({ modules: [logger({ lifecycle: true, ${option} })] });
      await app.start();
      for (let line = 0; line < 5000; line++) app.get(Logger).info('line');
      await app.stop();
      process.kill(process.pid, 'SIGKILL');`,
  });
  const { stdout } = await execute('node', ['main.js'], { cwd });
  const text = option ? readFileSync(join(cwd, 'out'), 'utf8') : stdout;
  expect([text.match(/"line"/g)?.length, text.includes(`"${last}"`)]).toEqual([5000, true]);
});
