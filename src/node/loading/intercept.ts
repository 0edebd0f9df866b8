import Module from 'node:module';
import { isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { ownFolder } from '../own-package.js';
import { compileAs, placeAt, type LoadingModule } from './compile.js';
import { hooksFor, type Hooks, type Interceptor } from './hooks.js';

/** The members of the CommonJS loader that tools such as tsx and Yarn also patch. Node 20 has no hooks for it. */
interface Internals {
  registerHooks?(hooks: Hooks): unknown;
  _resolveFilename(this: void, specifier: string, parent: Partial<Module> | null, ...rest: unknown[]): string;
  _load(this: unknown, specifier: string, parent: unknown, ...rest: unknown[]): unknown;
  prototype: { load(this: LoadingModule, file: string): void };
}

const loader = Module as unknown as Internals;

/**
 * Sends every later `import` and `require` of this process through an interceptor. Where Node runs its hooks on a
 * thread, it loads `dist/hooks/<name>.js` there, which makes a second interceptor for the other end of the port.
 */
export function intercept<T extends Interceptor>(name: string, create: (port: MessagePort | undefined) => T): T {
  const interceptor = hasSoundSyncHooks() ? inThread(create(undefined)) : onThread(name, create);
  interceptRequire(interceptor);
  return interceptor;
}

/** Node 26 warns of the other way. Before that we change over where tsx does, since the two ways do not mix well. */
function hasSoundSyncHooks(): boolean {
  const [major = 0, minor = 0, patch = 0] = process.versions.node.split('.').map(Number);
  const since = { 22: 22_003, 24: 11_001, 25: 1000 }[major] ?? Infinity;
  return major >= 26 || minor * 1000 + patch >= since;
}

function inThread<T extends Interceptor>(interceptor: T): T {
  const { resolve, load } = hooksFor(() => interceptor);
  const exceptRequire =
    (hook: Hooks['load']): Hooks['load'] =>
    (subject, context, next) =>
      [...(context.conditions ?? [])].includes('require') ? next(subject, context) : hook(subject, context, next);
  loader.registerHooks!({ resolve: exceptRequire(resolve), load: exceptRequire(load) });
  return interceptor;
}

function onThread<T extends Interceptor>(name: string, create: (port: MessagePort) => T): T {
  const { port1, port2 } = new MessageChannel();
  // The query keeps two copies of this library in one process from sharing the file's state.
  const url = `${pathToFileURL(join(ownFolder(), 'dist/hooks', `${name}.js`)).href}?${Math.random()}`;
  Module.register(url, { data: port2, transferList: [port2] });
  return create(port1);
}

function interceptRequire(interceptor: Interceptor): void {
  /** The module whose `require` is looking for a file. */
  let requiring: unknown;
  const { _load: require, _resolveFilename: resolveFilename } = loader; // oxlint-disable-line typescript/unbound-method
  loader._load = function (specifier, parent, ...rest) {
    requiring = parent;
    try {
      return require.call(this, specifier, parent, ...rest);
    } finally {
      requiring = undefined;
    }
  };

  loader._resolveFilename = (specifier, parent, ...rest) => {
    if (!parent?.filename) return resolveFilename(specifier, parent, ...rest);
    const request = { parent: parent.filename, specifier, isRequire: true, isQuery: parent !== requiring };
    let file: string | void;
    try {
      file = resolveFilename(specifier, parent, ...rest);
    } catch (error) {
      file = interceptor.unresolved?.(request);
      if (!file) throw error;
    }
    if (!isAbsolute(file)) return file;
    file = interceptor.redirect?.(request, file) ?? file;
    interceptor.resolved?.(request, file);
    return file;
  };

  const load = loader.prototype.load; // oxlint-disable-line typescript/unbound-method
  loader.prototype.load = function (file) {
    const source = interceptor.loading(file);
    if (typeof source === 'object') return compileAs(this, file, source, (path) => load.call(this, path));
    if (typeof source !== 'string') return load.call(this, file);
    placeAt(this, file);
    if (file.endsWith('.json')) this.exports = JSON.parse(source.replace(/^\uFEFF/, ''));
    else this._compile(source, file);
    this.loaded = true;
  };
}
