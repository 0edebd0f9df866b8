import { once } from 'node:events';
import { createApp } from 'bootwright';
import { run } from 'bootwright/node';
import { expect, onTestFinished, test } from 'vitest';
import { raise, settle } from '../support/outcomes.js';
import { background, projectWith } from '../support/processes.js';

function program(members, options = '') {
  const cwd = projectWith({
    'main.js': `
      import { createApp } from 'bootwright';
      import { run } from 'bootwright/node';
      const say = (text) => () => console.log(text);
      await run(createApp({ modules: [
        { name: 'first', boot: say('booted'), shutdown: say('shut down') },
        { name: 'second', ready: say('ready'), ${members} },
      ], ${options} }));
      console.log('listeners', process.listenerCount('SIGINT') + process.listenerCount('SIGTERM'));`,
  });
  return background('node', ['main.js'], { cwd });
}

test.each(['SIGINT', 'SIGTERM'] as const)('%s stops the app cleanly and leaves no listener', async (signal) => {
  const { child, printed, ended } = program('');
  await printed('ready');
  child.kill(signal);
  expect(await ended).toMatchObject({ code: 0, stdout: 'booted\nready\nshut down\nlisteners 0\n', stderr: '' });
});

test('a signal in mid-boot undoes what has booted', async () => {
  const { child, printed, ended } = program(
    `boot: (c) => new Promise((resolve) => c.signal.addEventListener('abort', resolve))`,
  );
  await printed('booted');
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, stdout: 'booted\nshut down\nlisteners 0\n', stderr: '' });
});

test('a signal that is repeated at once counts as one', async () => {
  const { child, printed, ended } = program(`shutdown() { process.kill(process.pid, 'SIGINT'); }`);
  await printed('ready');
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ code: 0, stdout: 'booted\nready\nshut down\nlisteners 0\n' });
});

test.each([
  ['SIGINT', 1100, 130],
  ['SIGTERM', 0, 143],
] as const)('after SIGINT, %s %i ms later exits at once', async (signal, delay, code) => {
  const { child, printed, ended } = program(`shutdown: () => new Promise(say('stuck'))`);
  await printed('ready');
  child.kill('SIGINT');
  await printed('stuck');
  setTimeout(() => child.kill(signal), delay);
  expect(await ended).toMatchObject({ code, stdout: 'booted\nready\nstuck\n' });
});

test('a process that outlives its stop says what holds it, and exits', async () => {
  const { child, printed, ended } = program(`boot() { setInterval(() => {}, 100); }`, 'timeouts: { stop: 200 }');
  await printed('ready');
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/200 ms after.*held by: 1 Timeout/) });
});

test.each([
  ['start', `boot() { throw new Error('no db'); }`],
  ['stop', `ready: (c) => c.requestStop(), shutdown() { throw new Error('no db'); }`],
])('a failed %s is printed once and exits with 1', async (_, members) => {
  const { code, stdout, stderr } = await program(members).ended;
  expect([code, stdout, stderr.match(/no db/g)]).toEqual([1, 'booted\nshut down\nlisteners 0\n', ['no db']]);
});

test('onError hears of failures in place of standard error', async () => {
  onTestFinished(() => void (process.exitCode = undefined));
  const errors = [];
  const onError = (error) => errors.push(error.code);
  const running = run(createApp({ modules: [{ name: 'a', shutdown: () => raise(new Error('no')) }] }), { onError });
  await settle();
  process.listeners('SIGTERM').at(-1)('SIGTERM');
  await running;
  await run(createApp({ modules: [{ name: 'a', boot: () => raise(new Error('no')) }] }), { onError });
  expect([errors, process.exitCode]).toEqual([['STOP_FAILED', 'START_FAILED'], 1]);
});

test('a crash ends the process although nobody reads standard error any more', async () => {
  const fail = `() => { process.stderr.write('lost'); setTimeout(() => { throw new Error('boom'); }); }`;
  const { child, printed, ended } = program(`boot: () => void process.on('SIGHUP', ${fail})`);
  await printed('ready');
  await once(child.stderr.destroy(), 'close');
  child.kill('SIGHUP');
  expect(await ended).toMatchObject({ code: 1, stdout: expect.stringContaining('shut down') });
});

test.each([false, true, { restarts: 1 }])(
  'with supervise: %j, run takes its listeners away when it ends',
  async (supervise) => {
    onTestFinished(() => void (process.exitCode = undefined));
    const counts = () => [
      process.listenerCount('uncaughtExceptionMonitor'),
      process.listenerCount('unhandledRejection'),
      process.stderr.listenerCount('error'),
    ];
    const [before, seen] = [counts(), []];
    const ready = (c) => (seen.push(...counts().map((count, at) => count - before[at])), c.requestStop());
    await run(createApp({ plugins: [], modules: [{ name: 'a', ready }], supervise }));
    expect([seen, counts(), process.exitCode]).toEqual([[1, supervise ? 1 : 0, 1], before, 0]);
  },
);

test('a stop that is asked for during the start is no failure', async () => {
  onTestFinished(() => void (process.exitCode = undefined));
  const log = [];
  const modules = [
    { name: 'a', boot: (c) => c.requestStop() },
    { name: 'b', boot: () => settle(), ready: () => void log.push('ready') },
  ];
  await run(createApp({ modules }), { onError: (error) => void log.push(error) });
  expect([log, process.exitCode]).toEqual([[], 0]);
});
