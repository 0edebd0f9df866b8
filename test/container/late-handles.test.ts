// The transients behind handles that a singleton makes after it has been built.

import { Container, Resolver } from 'bootwright';
import { expect, test } from 'vitest';
import { heapUsed } from '../support/outcomes.js';

function setUp() {
  const log = [];
  const closing = (name) => ({ query: () => name, [Symbol.dispose]: () => void log.push(name) });
  const c: any = new Container();
  c.bind('pool').toFactory(() => closing('pool'));
  c.bind('connection')
    .toFactory((r) => (r.get('pool'), closing('connection')))
    .transient();
  c.bind('repo').toFactory((resolver) => ({ ...closing('repo'), resolver }), [Resolver]);
  return { c, log, closing, resolver: c.get('repo').resolver };
}

test.each(['lazy', 'lazyAsync'])(
  'one behind %s is disposed with the singleton, and before what it uses',
  async (kind) => {
    const { c, log, resolver } = setUp();
    const handle = resolver[kind]('connection');
    await handle.query();
    await heapUsed();
    await c.reset('repo');
    expect(log.toSorted()).toEqual(['connection', 'repo']);
    await c.dispose();
    expect([log.slice(2), typeof handle.query]).toEqual([['pool'], 'function']);
  },
);

test('a decorator’s wrapper is disposed too, and a shared object is not', async () => {
  const { c, log, closing, resolver } = setUp();
  c.decorate('connection', () => closing('wrapper'));
  c.bind('borrowed')
    .toFactory((r) => r.get('pool'))
    .transient();
  const handles = [resolver.lazy('connection'), resolver.lazy('borrowed')];
  expect(handles.map((it) => it.query())).toEqual(['wrapper', 'pool']);
  await c.reset('repo');
  expect([log.toSorted(), handles.length]).toEqual([['connection', 'repo', 'wrapper'], 2]);
});

test('those of handles that were dropped do not pile up', async () => {
  const { c, log, resolver } = setUp();
  const useMany = async () => {
    for (let count = 0; count < 30_000; count++) resolver.lazy('connection').query();
    await heapUsed();
    return heapUsed();
  };
  const before = await useMany();
  expect((await useMany()) - before).toBeLessThan(1_000_000);
  await c.dispose();
  expect(log.length).toBeLessThan(100);
});
