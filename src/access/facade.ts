import { BootwrightError, type Container, type Resolver } from '../index.js';
import { FORBIDDEN } from './paths.js';

/** Read by `await` and by `JSON.stringify`, which must not take them for missing keys. */
const PROBES = new Set(['then', 'toJSON']);

/**
 * A container as an object: reading resolves, assigning binds a value, `in` tests and `delete` unbinds.
 * Dotted names nest, so `"mail.host"` is `facade.mail.host`. `T` is your word for its shape.
 */
export function facade<T extends object = Record<string, unknown>>(source: Resolver): T {
  if (typeof (source as Partial<Resolver> | undefined)?.names !== 'function') {
    throw new BootwrightError('INVALID_ARGUMENT', 'facade() takes an app, a container, a scope or a module’s context.');
  }
  return group(source, '') as T;
}

function group(source: Resolver, prefix: string): object {
  const members = (): string[] => {
    const names = source.names().filter((name) => name.startsWith(prefix));
    return [...new Set(names.map((name) => name.slice(prefix.length).split('.')[0]!))].filter(isName);
  };
  const has = (name: string | symbol): boolean =>
    isName(name) && (source.has(prefix + name) || members().includes(name));
  const read = (name: string | symbol): unknown => {
    if (!isName(name)) return undefined;
    if (source.has(prefix + name)) return source.get(prefix + name);
    if (members().includes(name)) return group(source, `${prefix}${name}.`);
    return PROBES.has(name) ? undefined : source.get(prefix + name);
  };

  return new Proxy(Object.create(null) as object, {
    get: (_, name) => read(name),
    has: (_, name) => has(name),
    ownKeys: members,
    // A getter, so that listing the keys builds nothing.
    getOwnPropertyDescriptor: (_, name) =>
      has(name) ? { get: () => read(name), enumerable: true, configurable: true } : undefined,
    set(_, name, value) {
      const [registry, key] = writable(source, 'bind', prefix, name);
      (registry.describe(key) ? registry.rebind(key) : registry.bind(key)).toValue(value);
      return true;
    },
    deleteProperty(_, name) {
      const [container, key] = writable(source, 'unbind', prefix, name);
      container.unbind(key);
      return true;
    },
    defineProperty: () => false,
  });
}

function isName(name: string | symbol): name is string {
  return typeof name === 'string' && !FORBIDDEN.has(name);
}

function writable(
  source: Resolver,
  verb: 'bind' | 'unbind',
  prefix: string,
  name: string | symbol,
): [Container, string] {
  if (isName(name) && verb in source) return [source as Container, prefix + name];
  const reason = isName(name) ? `what it stands for has no ${verb}()` : 'that name is not allowed';
  throw new BootwrightError('INVALID_ARGUMENT', `This facade cannot ${verb} "${prefix}${String(name)}": ${reason}.`);
}
