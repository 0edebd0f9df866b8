// A service that is built again and again gets a closure that builds it. That closure calls the closures of
// its inputs directly. On a tree of ten transients that is about four times faster than collecting values in arrays.

import type { Node } from '../wiring/model.js';

export type Supplier<H> = (holder: H) => unknown;

const MAX_ARITY = 4;

/** Whether building the node is one call with a few positional arguments, and nothing more. */
export function isSingleCall({ kind, calls, decorators, inputs, async }: Node): boolean {
  const isCall = kind === 'class' || kind === 'factory';
  return (
    isCall && !calls && !decorators?.length && !async && inputs.length <= MAX_ARITY && inputs.every(needsNoConsumer)
  );
}

function needsNoConsumer({ kind }: Node): boolean {
  return kind !== 'access' && kind !== 'argument';
}

/**
 * Makes the service of a node that is a single call. Each arity has a function of its own, which V8 can then inline.
 */
export function creatorOf<H>({ kind, target }: Node, inputs: ReadonlyArray<Supplier<H>>): Supplier<H> {
  const [a, b, c, d] = inputs as [Supplier<H>, Supplier<H>, Supplier<H>, Supplier<H>];
  const Type = target as new (...args: unknown[]) => unknown;
  const run = target as (...args: unknown[]) => unknown;
  const byArity: Array<Supplier<H>> =
    kind === 'class'
      ? [
          () => new Type(),
          (h) => new Type(a(h)),
          (h) => new Type(a(h), b(h)),
          (h) => new Type(a(h), b(h), c(h)),
          (h) => new Type(a(h), b(h), c(h), d(h)),
        ]
      : [
          () => run(),
          (h) => run(a(h)),
          (h) => run(a(h), b(h)),
          (h) => run(a(h), b(h), c(h)),
          (h) => run(a(h), b(h), c(h), d(h)),
        ];
  return byArity[inputs.length]!;
}
