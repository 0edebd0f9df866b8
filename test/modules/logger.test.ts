import { createApp } from 'bootwright';
import { logger, Logger } from 'bootwright/modules/logger';
import { expect, test } from 'vitest';
import { raise } from '../support/outcomes.js';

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

test('a misspelt option is refused', () => {
  expect(() => logger({ lifecyle: true } as any)).toThrow('has no option "lifecyle"');
});
