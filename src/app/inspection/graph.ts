import { describeBinding, edgesOf, nodeOf, type BindingDescription, type EdgeKind } from '../../container/describe.js';
import { isBinding, listKeyOf, sourcesOf, type Binding, type Slot } from '../../container/wiring/model.js';
import { isBuiltIn } from '../../container/wiring/recipe.js';
import type { Hook } from '../../hooks/hook.js';
import { byOrder } from '../../hooks/ordered-list.js';
import { nameOf, type KeyId } from '../../keys/key.js';
import { covers } from '../../revisions/span.js';
import type { Timing } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';
import type { ModuleState } from '../status.js';

/** The wiring as plain data. It holds no value of a service or a parameter. Two keys of one name differ by a suffix. */
export interface AppGraph {
  /** Those that are on, in boot order, and then the rest. */
  modules: Array<{ name: string; version: string | undefined; state: ModuleState; plugin: boolean; needs: string[] }>;
  bindings: Array<
    Omit<BindingDescription, 'source' | 'dependencies'> & {
      role: 'bind' | 'rebind' | 'contribute';
      /** False for a binding that a rebind has replaced. */
      active: boolean;
      /**
       * A contribution that has a name, such as a route, has that name as `key`. This is the key that it is added to.
       */
      memberOf?: string;
    }
  >;
  /** `binding` indexes `bindings`. `to` is a key or a parameter's path. A `read` was seen at run time. */
  edges: Array<{ binding: number; from: string; to: string; kind: EdgeKind | 'read' }>;
  /** In the order in which they apply. With `each`, `key` names the class or type guard. */
  decorators: Array<{ key: string; each: boolean; module: string | undefined; priority: number }>;
  /** In the order in which they run. `name` is the function's, or with `key`, the method's. */
  handlers: Array<{
    hook: string;
    kind: Hook['kind'];
    module: string | undefined;
    priority: number;
    once: boolean;
    key: string | undefined;
    name: string;
  }>;
  timings: Timing[];
}

export function draw(runtime: Runtime): AppGraph {
  const { engine, catalog, modules, overrides } = runtime;
  const { wiring, graph } = engine;
  const revision = engine.revisions.latest;
  const order = modules.bootOrder;
  const keyOf = uniqueNames();
  const owners = [...order.flatMap((it) => (it.boot ? [it, it.boot] : it)), ...(overrides ? [overrides] : [])];
  const registrations = owners.flatMap((owner) => owner.registrations).filter((it) => covers(it, revision));
  const autowired = graph.nodes.flatMap((node) =>
    node.binding?.owner === engine.root && covers(node, revision) && !node.slot.baseAt(revision) ? node.binding : [],
  );
  const bindings = [...registrations.filter(isBinding), ...autowired];

  return {
    modules: [...order.map(({ entry }) => entry), ...catalog.entries.filter((entry) => !modules.get(entry))].map(
      (entry) => {
        const { name, version, state, isPlugin } = entry;
        const instance = modules.get(entry);
        const needs = instance ? modules.allNeedsOf(instance).map((needed) => needed.entry.name) : [];
        return { name, version, state, plugin: isPlugin, needs };
      },
    ),
    bindings: bindings.map((binding) => {
      const {
        source: _source,
        dependencies: _dependencies,
        ...described
      } = describeBinding(wiring.slots, binding, revision);
      const active = binding.slot.bindingAt(revision) === binding || binding.owner === engine.root;
      const { id } = binding.slot;
      const list = binding.type === 'contribute' ? listKeyOf(binding) : id;
      return {
        ...described,
        key: keyOf(id),
        role: binding.type,
        active,
        ...(list !== id && { memberOf: keyOf(list) }),
      };
    }),
    edges: bindings.flatMap((binding, index) =>
      [...edgesOf(binding), ...readsOf(binding, revision)].map(({ id, kind }) => ({
        binding: index,
        from: keyOf(binding.slot.id),
        to: kind === 'param' ? nameOf(id) : keyOf(id),
        kind,
      })),
    ),
    decorators: registrations.toSorted(byOrder).flatMap((it) => {
      if (it.type !== 'decorate' && it.type !== 'decorateEach') return [];
      const each = it.type === 'decorateEach';
      return { key: each ? it.name : keyOf(it.slot.id), each, module: it.owner.name, priority: it.priority };
    }),
    handlers: [...wiring.channels.values()]
      .flatMap((channel) => channel.listeners.at(revision).filter((it) => !channel.isMuted(it, revision)))
      .map(({ hook, owner, priority, once, target, method }) => ({
        hook: hook.name,
        kind: hook.kind,
        module: owner.name,
        priority,
        once,
        key: method === undefined ? undefined : keyOf((target as Slot).id),
        name: nameOf(method ?? (target as KeyId)),
      })),
    timings: order
      .flatMap(({ timings }) => Object.values(timings).map((timing) => ({ ...timing })))
      .toSorted((a, b) => a.start - b.start),
  };
}

/** The services that a binding's build took through a resolver or a handle. */
function readsOf(binding: Binding, revision: number): Array<{ id: KeyId; kind: 'read' }> {
  const node = nodeOf(binding, revision);
  if (!node) return [];
  return sourcesOf(node)
    .slice(node.inputs.length)
    .filter(({ slot }) => !isBuiltIn(slot.id))
    .map(({ slot }) => ({ id: slot.id, kind: 'read' }));
}

function uniqueNames(): (id: KeyId) => string {
  const names = new Map<KeyId, string>();
  const taken = new Set<string>();
  return (id) => {
    let name = names.get(id);
    if (name !== undefined) return name;
    name = nameOf(id);
    for (let count = 2; taken.has(name); count++) name = `${nameOf(id)}#${count}`;
    names.set(id, name);
    taken.add(name);
    return name;
  };
}
