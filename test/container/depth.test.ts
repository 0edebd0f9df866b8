import { Container, token } from 'bootwright';
import { expect, test } from 'vitest';
import { raise, rejection, resource, thrown } from '../support/outcomes.js';

const LENGTH = 20_000;

function chain(link, end) {
  const c = new Container();
  for (let index = 0; index < LENGTH; index++) link(c.bind(`s${index}`), token(`s${index + 1}`), index);
  end(c.bind(`s${LENGTH}`));
  return c;
}

test('a chain of 20,000 singletons is checked, built and disposed', async () => {
  const log = [];
  const c = chain(
    (b, next, index) => b.toFactory(() => resource(log, index), [next]),
    (b) => b.toValue(0),
  );
  expect(c.check()).toEqual([]);
  c.get('s0');
  await c.dispose();
  expect(log).toEqual(Array.from({ length: LENGTH }, (_, index) => index));
});

test('such a chain may end in an async service', async () => {
  const c = chain(
    (b, next) => b.toFactory((depth: any) => depth + 1, [next]),
    (b) => b.toAsyncFactory(async () => 0),
  );
  expect(thrown(() => c.get('s0')).code).toBe('ASYNC_SERVICE');
  expect(await c.getAsync('s0')).toBe(LENGTH);
});

test('a failure at its end has the whole path and a short message', () => {
  const c = chain(
    (b, next) => b.toFactory(() => 1, [next]),
    (b) => b.toFactory(() => raise(new Error('deep'))),
  );
  const error = thrown(() => c.get('s0'));
  expect([error.code, error.path.length, error.path[0], error.path.at(-1)]).toEqual([
    'BUILD_FAILED',
    LENGTH + 1,
    's0',
    `s${LENGTH}`,
  ]);
  expect(error.message.length).toBeLessThan(400);
});

test.each([
  ['factories that resolve', (b, next) => b.toFactory((resolver) => resolver.get(next))],
  ['transients', (b, next) => b.toFactory(() => 1, [next]).transient()],
])('where %s run out of stack, the error is ours and short', (_, link) => {
  const c = chain(link, (b) => b.toValue(0));
  const error = thrown(() => c.get('s0'));
  expect(error.code).toBe('TOO_DEEP');
  expect(error.message.length).toBeLessThan(400);
  expect(() => c.get(`s${LENGTH - 50}`)).not.toThrow();
});

test('an async failure at its end keeps both ends of the path, and counts the rest', async () => {
  const c = chain(
    (b, next) => b.toFactory(() => 1, [next]),
    (b) => b.toAsyncFactory(() => raise(new Error('deep'))),
  );
  const { path, message } = await rejection(c.getAsync('s0'));
  expect([path.length, path[0], path.at(-1), message]).toEqual([
    500,
    's0',
    `s${LENGTH}`,
    expect.stringContaining('(19989 more)'),
  ]);
});
