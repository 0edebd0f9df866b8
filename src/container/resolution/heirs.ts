// `class A extends B {}` and `class A extends B { constructor() { super(1); } }` look the same from outside:
// neither declares a parameter. If B needs some, the first must be refused and the second built. So the first
// time that such a class is built, we look at what it passes to B.

import { heirOfNeedy } from '../../keys/classes.js';
import type { Class } from '../../keys/key.js';
import { ownFault, about } from '../wiring/messages.js';
import { dependencyAdvice } from '../wiring/recipe.js';

type Constructor = new (...args: unknown[]) => unknown;

const STOPPED = Symbol('stopped');
const selfSufficient = new WeakSet<Class>();

/** Builds a class with no arguments, unless it would only pass that lack on to a parent that needs some. */
export function constructHeir(type: Constructor): unknown {
  if (selfSufficient.has(type)) return new type();
  let service = watchingSuper(type, [], (passed) => passed.length > 0);
  if (service === STOPPED) {
    // It passed nothing on. Either it hands over what it gets, or it calls `super()` on purpose.
    let handsOver = true;
    watchingSuper(type, [undefined], (passed) => ((handsOver = passed.length > 0), false));
    const predicate = 'inherits a constructor that takes parameters, but its dependencies are not known';
    if (handsOver) throw ownFault(about(type, 'UNKNOWN_DEPENDENCIES', predicate, dependencyAdvice(type)));
    service = new type();
  }
  selfSufficient.add(type);
  return service;
}

/** Builds `type`, but stops short of the needy parent's constructor unless `goesOn` accepts its arguments. */
function watchingSuper(type: Constructor, args: unknown[], goesOn: (passed: unknown[]) => boolean): unknown {
  const heir = heirOfNeedy(type)!;
  const parent = Object.getPrototypeOf(heir) as Constructor;
  const watcher = new Proxy(parent, {
    construct(_, passed, newTarget): object {
      Reflect.setPrototypeOf(heir, parent);
      if (!goesOn(passed)) throw STOPPED;
      return Reflect.construct(parent, passed, newTarget) as object;
    },
  });
  try {
    return Reflect.setPrototypeOf(heir, watcher) ? new type(...args) : STOPPED;
  } catch (thrown) {
    if (thrown !== STOPPED) throw thrown;
    return STOPPED;
  } finally {
    Reflect.setPrototypeOf(heir, parent);
  }
}
