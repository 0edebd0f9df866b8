// Random graphs, against a plain recursive model of the rules.

import { Container, lazyAsync, token } from 'bootwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const SIZE = 7;
const options = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 3000) };
const rarely = (common, rare, odds = 6) =>
  fc.oneof({ arbitrary: common, weight: odds }, { arbitrary: rare, weight: 1 });
const sometimes = (odds) => rarely(fc.constant(false), fc.constant(true), odds);

// Most edges lead to an earlier service. The rest may close a cycle or name a key that is not bound.
const graphs = fc.tuple(
  ...Array.from({ length: SIZE }, (_, index) =>
    fc.record({
      lifetime: fc.constantFrom('singleton', 'singleton', 'transient', 'transient', 'scoped'),
      async: sometimes(3),
      declared: rarely(fc.constant(true), fc.constant(false), 3),
      fails: sometimes(14),
      edges: fc.array(fc.record({ to: rarely(fc.nat(Math.max(0, index - 1)), fc.nat(SIZE), 12), lazy: sometimes(4) }), {
        maxLength: index === 0 ? 0 : 3,
      }),
    }),
  ),
);

/** The codes of all that stands in the way of a service. */
function obstacles(graph, index, inSingleton = false, above = []) {
  if (index === SIZE) return ['NOT_BOUND'];
  const { lifetime, fails, edges } = graph[index];
  // Going round a cycle once more, from inside a singleton, can meet a captive scope first.
  if (above.filter((other) => other === index).length === 2) return ['CYCLE'];
  const captive = inSingleton && lifetime === 'scoped' ? ['CAPTIVE_SCOPE'] : [];
  const below = edges
    .filter(({ lazy }) => !lazy)
    .flatMap(({ to }) =>
      obstacles(graph, to, lifetime === 'singleton' || (inSingleton && lifetime === 'transient'), [...above, index]),
    );
  return [...captive, ...(fails ? ['BUILD_FAILED'] : []), ...below];
}

const hardEdges = (graph, index) => graph[index].edges.filter(({ lazy }) => !lazy).map(({ to }) => to);
const shapeOf = (graph, index) => [index, ...hardEdges(graph, index).map((to) => shapeOf(graph, to))];
const builtShape = ({ index, inputs }) => [index, ...inputs.map(builtShape)];
const mayWait = (graph, index, above = []) =>
  index < SIZE &&
  !above.includes(index) &&
  (isAsync(graph, index) || hardEdges(graph, index).some((to) => mayWait(graph, to, [...above, index])));
// A factory that resolves for itself has to be async to take anything that might be.
const isAsync = (graph, index) => graph[index].async || !graph[index].declared;

function wire(graph) {
  const [instances, wrongs] = [[], []];
  const c = new Container();
  graph.forEach(({ lifetime, declared, fails, edges }, index) => {
    const deps = edges.map(({ to, lazy }) => (lazy ? lazyAsync(`k${to}`) : token(`k${to}`)));
    const make = (...given) => {
      if (fails) throw new Error('injected');
      const inputs = given.filter((_, place) => !edges[place].lazy);
      const handles = given.filter((_, place) => edges[place].lazy);
      const dispose = () => [instance.disposals++, inputs.some(({ disposals }) => disposals > 0) && wrongs.push(index)];
      const instance = { index, inputs, handles, disposals: 0, ping: () => index, [Symbol.dispose]: dispose };
      instances.push(instance);
      return instance;
    };
    const resolving = async (resolver) => {
      const settled: any[] = await Promise.allSettled(deps.map((dep) => resolver.getAsync(dep)));
      return make(
        ...settled.map(({ status, value, reason }) => {
          if (status === 'rejected') throw reason;
          return value;
        }),
      );
    };
    const builder: any = c.bind(`k${index}`);
    if (!declared) builder.toAsyncFactory(resolving);
    else if (isAsync(graph, index)) builder.toAsyncFactory(async (...given) => make(...given), deps);
    else builder.toFactory(make, deps);
    builder[lifetime]?.();
  });
  return { c, instances, wrongs };
}

test('overlapping requests on any graph give the right service or a right error, and all is disposed once, in order', async () => {
  const seen = new Set();
  const property = fc.asyncProperty(
    graphs,
    fc.array(fc.record({ index: fc.nat(SIZE - 1), scope: fc.nat(1), sync: fc.boolean() }), {
      minLength: 4,
      maxLength: 12,
    }),
    async (graph, requests) => {
      const { c, instances, wrongs } = wire(graph);
      const scopes = [c.createScope(), c.createScope()];
      const ask = async ({ index, scope, sync }) => {
        const expected = obstacles(graph, index);
        const outcome = await (async () => scopes[scope][sync ? 'get' : 'getAsync'](`k${index}`))().then(
          builtShape as any,
          ({ code }) => code,
        );
        seen.add(typeof outcome === 'string' ? outcome : 'built');
        const allowed = [
          ...(expected.length > 0 ? expected : [shapeOf(graph, index)]),
          ...(sync && mayWait(graph, index) ? ['ASYNC_SERVICE'] : []),
        ];
        expect(allowed).toContainEqual(outcome);
      };
      await Promise.all(requests.map(ask));
      await Promise.allSettled(instances.flatMap(({ handles }) => handles.map((handle) => handle.ping())));

      const limits = { singleton: 1, scoped: scopes.length, transient: Infinity };
      expect(
        graph.filter(({ lifetime }, index) => instances.filter((it) => it.index === index).length > limits[lifetime]),
      ).toEqual([]);
      await scopes[0].dispose();
      await c.dispose();
      expect([wrongs, instances.filter(({ disposals }) => disposals !== 1).map(({ index }) => index)]).toEqual([
        [],
        [],
      ]);
    },
  );
  await fc.assert(property, options);
  expect([...seen].toSorted()).toEqual([
    'ASYNC_SERVICE',
    'BUILD_FAILED',
    'CAPTIVE_SCOPE',
    'CYCLE',
    'NOT_BOUND',
    'built',
  ]);
});
