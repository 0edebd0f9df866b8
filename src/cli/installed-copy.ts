import { memoryStore, type ModuleStatus, type Store } from '../index.js';

/**
 * A store for a command that boots the app only to look at it. Every module that should be on has its present version
 * there, so that no once-only hook is due.
 */
export async function installedCopy(original: Store | undefined, modules: readonly ModuleStatus[]): Promise<Store> {
  const store = memoryStore();
  const records = (await original?.read()) ?? [];
  const isOn = ({ name, state }: ModuleStatus): boolean =>
    state === 'on' || records.some((it) => it.name === name && it.on);
  await store.write([...records, ...modules.filter(isOn).map(({ name, version }) => ({ name, on: true, version }))]);
  await store.writeSettings!((await original?.readSettings?.()) ?? {});
  return store;
}
