// Services of every lifetime, in a container and its parent, reached in every way and then disposed.

import fc from 'fast-check';
import { oneOf } from './trace.js';

const service = fc.record({
  lifetime: oneOf('singleton', 'singleton', 'transient', 'transient', 'scoped'),
  kind: oneOf('class', 'factory'),
  needs: fc.uniqueArray(fc.nat(3), { maxLength: 2 }),
});

export const programs = fc.record({
  services: fc.array(service, { minLength: 1, maxLength: 4 }),
  /** How many of the services, from the first, the parent binds. */
  inParent: oneOf(0, 0, 1, 2),
  parent: oneOf('container', 'foreign'),
  uses: fc.array(fc.tuple(oneOf('get', 'scope', 'handle', 'lateHandle', 'make'), fc.nat(3)), {
    minLength: 1,
    maxLength: 4,
  }),
});

export async function run({ Container, Resolver }, { services, inParent, parent, uses }, trace) {
  const above = new Container();
  const foreign = { get: (key) => above.get(key), has: (key) => above.has(key) };
  const c = new Container({ parent: parent === 'foreign' ? foreign : above });
  const types = [];
  let serial = 0;
  for (const [index, { lifetime, kind, needs }] of services.entries()) {
    class Service {
      static inject = needs.flatMap((at) => types[at] ?? []);
      name = `s${index}#${++serial}`;
      calls = 0;
      constructor(...deps) {
        trace.note(`built ${this.name} of ${deps.map(({ name }) => name).join()}`);
      }
      use() {
        return `${this.name} call ${++this.calls}`;
      }
      [Symbol.dispose]() {
        trace.note(`disposed ${this.name}`);
      }
    }
    types.push(Service);
    const builder = (index < inParent ? above : c).bind(Service);
    const options = kind === 'class' ? builder : builder.toFactory((...deps) => new Service(...deps), Service.inject);
    if (lifetime !== 'singleton') options[lifetime]();
  }
  c.bind('holder').toFactory((resolver) => ({ resolver, handles: [] }), [Resolver]);

  const twice = (it) => [it.use(), it.use()];
  const USES = {
    get: (type) => c.get(type).use(),
    make: (type) => c.make(type).use(),
    handle: (type) => twice(c.lazy(type)),
    lateHandle(type) {
      const { resolver, handles } = c.get('holder');
      return twice(handles[handles.push(resolver.lazy(type)) - 1]);
    },
    async scope(type) {
      const scope = c.createScope();
      try {
        return [scope.get(type).use(), scope.get(type).use()];
      } finally {
        await scope.dispose();
      }
    },
  };
  await trace.check(c);
  for (const [use, at] of uses) await trace.attempt(use, () => USES[use](types[at % types.length]));
  await c.dispose();
  await above.dispose();
}
