import avvio from 'avvio';
import { offer, takeLast } from './service-table.js';

export const key = (name) => name;

export async function boot(modules, counts, uses) {
  const table = new Map();
  const app = avvio({}, { autostart: false });
  for (const { spec } of modules) {
    app.use((_, __, done) => {
      offer(table, spec);
      if (uses && table.get(spec.at(-1).name)().first) counts.used++;
      counts.booted++;
      app.onClose(() => {
        counts.stopped++;
      });
      done();
    });
  }
  await app.ready();
  const built = takeLast(table, modules);
  await new Promise((resolve) => app.close(resolve));
  return built;
}
