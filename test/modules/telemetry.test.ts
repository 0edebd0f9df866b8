import { setTimeout as sleep } from 'node:timers/promises';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { createApp, lifecycle, token } from 'bootwright';
import { telemetry } from 'bootwright/modules/telemetry';
import { expect, test, vi } from 'vitest';
import { raise, rejection, settle } from '../support/outcomes.js';

function traced(modules, plugins = []) {
  const exporter = new InMemorySpanExporter();
  const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('test');
  const tree = async () => {
    await settle();
    const spans = exporter.getFinishedSpans();
    const nameOf = (id) => spans.find((it) => it.spanContext().spanId === id)?.name ?? 'root';
    return spans.map(
      ({ name, parentSpanContext, status }) =>
        `${nameOf(parentSpanContext?.spanId)} > ${name}${status.message ? ' failed' : ''}`,
    );
  };
  return { app: createApp({ modules: [telemetry({ tracer }), ...modules], plugins }), tree, exporter };
}

test('the start, each phase, switch and singleton, and the stop have spans', async () => {
  const register = (c) => {
    c.bind('pool')
      .toAsyncFactory(() => sleep(20, {}))
      .eager();
    c.bind('late').toFactory(() => ({}));
    c.bind('each')
      .toFactory(() => ({}))
      .transient();
  };
  const pause = () => sleep(20);
  const { app, tree } = traced(
    [{ name: 'db', register, boot: pause, shutdown: pause }],
    [{ name: 'p', activate: pause }],
  );
  await app.start();
  for (const key of ['late', 'each']) app.get(key);
  await app.activate('p');
  await app.stop();
  expect(await tree()).toEqual([
    'root > start',
    'start > eager db',
    'start > boot db',
    'eager db > build pool',
    'root > build late',
    'root > switch p on',
    'switch p on > activate p',
    'root > stop',
    'stop > shutdown db',
  ]);
});

test('a start that fails is marked, with the phase at fault', async () => {
  const { app, tree } = traced([{ name: 'db', boot: () => sleep(20).then(() => raise(new Error('down'))) }]);
  await rejection(app.start());
  expect(await tree()).toEqual(['root > start failed', 'start > boot db failed', 'root > stop']);
});

test('an exception is dated within its span, however much later the span is sent', async () => {
  const { app, exporter } = traced([], [{ name: 'bad', boot: () => raise(new Error('no')) }]);
  await app.start();
  await rejection(app.activate('bad'));
  await sleep(20);
  await app.stop();
  const { events, endTime } = exporter.getFinishedSpans().find(({ name }) => name === 'boot bad');
  expect(events.map(({ time }) => time)).toEqual([endTime]);
});

test('a build’s own time leaves out that of its dependencies, and without a handler no clock is read', async () => {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  const taking = (ms) => () => void (now += ms);
  const register = (c) => {
    c.bind('pool').toAsyncFactory(async () => taking(100)());
    c.bind('slow').toFactory(taking(50));
    c.bind('consumer').toFactory(taking(1), [token('slow')]);
    c.bind('top').toFactory(taking(2), [token('pool'), token('consumer')]);
    c.bind('unheard').toFactory(taking(1));
  };
  const [app, builds] = [createApp({ modules: [{ name: 'm', register }] }), []];
  await app.start();
  clock.mockClear();
  app.get('unheard');
  const readings = clock.mock.calls.length;
  app.on(lifecycle.built, ({ key, own, duration }) => builds.push([key, own, duration]));
  await app.getAsync('top');
  await app.stop();
  clock.mockRestore();
  expect([readings, ...builds]).toEqual([
    0,
    ['pool', 100, 100],
    ['slow', 50, 50],
    ['consumer', 1, 51],
    ['top', 2, 153],
  ]);
});
