import { BootwrightError, defineModule, token, type Module, type Token } from 'bootwright';

type Host = typeof globalThis;

/** The key of a host global, `globals.<name>`. One that the compiler does not know may be `undefined`. */
export function hostGlobal<Name extends keyof Host>(name: Name): Token<Host[Name]>;
export function hostGlobal<T = unknown>(name: string): Token<T | undefined>;
export function hostGlobal(name: string): Token<unknown> {
  return token(`globals.${name}`);
}

/** The module `globals`, which binds host globals so that tests can rebind them. Each request reads anew. */
export function globals(names: readonly string[]): Module {
  if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
    throw new BootwrightError('INVALID_ARGUMENT', "globals() takes a list of names, such as ['fetch', 'Date'].");
  }
  return defineModule({
    name: 'globals',
    register(c) {
      for (const name of new Set<string>(names)) {
        c.bind(hostGlobal(name))
          .toFactory((): unknown => Reflect.get(globalThis, name), [])
          .transient()
          // A global is the host's, even one that could be disposed.
          .onDispose(() => {});
      }
    },
  });
}
