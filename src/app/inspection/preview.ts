import { holdsInstance } from '../../container/graph/spread.js';
import type { BootwrightError } from '../../errors/error.js';
import { nameOf } from '../../keys/key.js';
import type { Goal } from '../changes/goal.js';
import { Plan } from '../changes/plan.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

/** What a switch would do. It cannot know what the `boot` of a module that comes on will register. */
export interface Preview {
  /** The modules that would come on, in boot order. */
  on: string[];
  /** The modules that would go off, in the order in which they would. */
  off: string[];
  /** The modules that would be shut down and booted again, in boot order. */
  rebooted: string[];
  /** The keys whose instance would be disposed, or built anew. */
  retired: string[];
  /** Why the switch would be refused. If there is one, the other lists are empty. */
  problems: BootwrightError[];
}

export function refused(problems: BootwrightError[]): Preview {
  return { on: [], off: [], rebooted: [], retired: [], problems };
}

/** Makes the plan of a switch, and discards it. */
export async function preview(runtime: Runtime, goal: Goal): Promise<Preview> {
  const { modules, engine } = runtime;
  const plan = await Plan.make(runtime, goal);
  const { draft, leaving, problems } = plan;
  const names = (instances: readonly ModuleInstance[]): string[] => instances.map(({ entry }) => entry.name);
  const staying = (instances: readonly ModuleInstance[]): string[] =>
    names(modules.inOrder(instances.filter((it) => modules.has(it))));
  const retired = [...engine.graph.retired].filter((node) => node.until > draft.base && holdsInstance(node));
  const failed = (goal.off ?? []).filter(({ state }) => state === 'failed').map(({ name }) => name);
  const replacing = draft.added.filter(({ entry }) => plan.replaced.some((it) => it.entry === entry));
  const outcome =
    problems.length > 0
      ? refused([])
      : {
          on: staying(draft.added.filter((it) => !replacing.includes(it))),
          off: [...failed, ...names(leaving).toReversed()],
          rebooted: staying([...replacing, ...draft.withdrawn.map(({ instance }) => instance)]),
          retired: [...new Set(retired.map(({ slot }) => nameOf(slot.id)))],
        };
  const failures: BootwrightError[] = [];
  await plan.discard(failures);
  for (const failure of failures) runtime.report(failure);
  return { ...outcome, problems: problems.map(runtime.secrets.hide) };
}
