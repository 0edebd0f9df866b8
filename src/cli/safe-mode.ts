import type { Foreign } from '../app/options.js';
import { BootwrightError, type AppOptions, type LazyPlugin, type ModuleRecord, type Store } from '../index.js';

/** The same app, but none of its plugins can be loaded, and the records in its store stay as they are. */
export function inSafeMode({ plugins = [], store, ...rest }: AppOptions): AppOptions {
  return {
    ...rest,
    plugins: async () => (typeof plugins === 'function' ? await plugins() : plugins).map(unloadable),
    ...(store && { store: withoutWrites(store) }),
  };
}

function unloadable({ name, version }: Foreign & { readonly version?: string | undefined }): LazyPlugin {
  const error = new BootwrightError('WRONG_STATE', 'The app runs with --safe.', { module: name });
  return { name, version, load: () => Promise.reject(error) };
}

function refuseSettings(): Promise<never> {
  return Promise.reject(new BootwrightError('WRONG_STATE', 'The app runs with --safe, so it stores no settings.'));
}

/** What the app writes is kept in memory. It still takes the lock, so that its hooks do not run beside a switch. */
function withoutWrites(store: Store): Store {
  const written = new Map<string, ModuleRecord | undefined>();
  return {
    read: async () => {
      const stored = (await store.read()).filter(({ name }) => !written.has(name));
      return [...stored, ...written.values()].flatMap((record) => record ?? []);
    },
    write: async (records) => records.forEach((record) => written.set(record.name, record)),
    delete: async (name) => void written.set(name, undefined),
    lock: (work, signal) => store.lock(work, signal),
    watch: (changed, failed) => store.watch(changed, failed),
    ...(store.readSettings && { readSettings: store.readSettings.bind(store), writeSettings: refuseSettings }),
    ...(store.post && store.postings && { post: store.post.bind(store), postings: store.postings.bind(store) }),
  };
}
