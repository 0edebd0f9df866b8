import { PluginRegistry, Token } from '@lumino/coreutils';
import { offer, takeLast } from './service-table.js';

export const key = (name) => name;

export async function boot(modules, counts) {
  const table = new Map();
  const registry = new PluginRegistry();
  const tokens = new Map(modules.map(({ name }) => [name, new Token(name)]));
  for (const { name, needs, spec } of modules) {
    registry.registerPlugin({
      id: name,
      autoStart: true,
      provides: tokens.get(name),
      requires: needs.map((needed) => tokens.get(needed)),
      activate: () => (offer(table, spec), ++counts.booted),
      deactivate: () => {
        counts.stopped++;
      },
    });
  }
  await registry.activatePlugins('startUp');
  const built = takeLast(table, modules);
  // Every module needs the first, directly or not, so this one call stops them all.
  await registry.deactivatePlugin(modules[0].name);
  return built;
}
