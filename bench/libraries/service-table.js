// avvio and Lumino boot modules but hold no container, so a module's services are factories in a Map.

export function offer(table, spec) {
  for (const { name, type, deps } of spec) {
    let built;
    table.set(name, () => (built ??= new type(...deps.map((dependency) => table.get(dependency)()))));
  }
}

export const takeLast = (table, modules) => table.get(modules.at(-1).spec.at(-1).name)();
