import { BootwrightError, type Resolver } from '../index.js';

/** On the global object, so that a plugin with its own copy of the package finds the same one. */
const CURRENT = Symbol.for('bootwright.current');
const holder = globalThis as { [CURRENT]?: Resolver | undefined };

/** The app-wide resolver, for code that cannot be given one. It throws until `setCurrent` is called. */
export function current(): Resolver {
  const resolver = holder[CURRENT];
  if (resolver) return resolver;
  throw new BootwrightError('WRONG_STATE', 'There is no current container. Call setCurrent(app) first.');
}

/** Sets or clears the app-wide resolver. Returns a function that puts the previous one back. */
export function setCurrent(resolver: Resolver | undefined): () => void {
  if (resolver !== undefined && typeof (resolver as Partial<Resolver> | null)?.get !== 'function') {
    throw new BootwrightError('INVALID_ARGUMENT', 'setCurrent() takes an app, a container, a scope or undefined.');
  }
  const previous = holder[CURRENT];
  holder[CURRENT] = resolver;
  return () => {
    holder[CURRENT] = previous;
  };
}
