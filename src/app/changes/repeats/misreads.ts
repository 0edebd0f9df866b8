// During a change, a callback sees the committed wiring even if it works for a boot or a factory of the draft. That
// boot or singleton has then misread, and is done again in a repair: a further change that switches nothing.

import { Boot } from '../../lifecycle/instance.js';
import type { Runtime } from '../../runtime.js';
import { Plan } from '../plan.js';
import { becauseMisread } from './reasons.js';

/**
 * A request during a repair can make another repair necessary. The limit keeps that from looping under steady traffic.
 */
export const MAX_REPAIRS = 3;

/** The plan of a repair, if one is needed. A repair also boots the modules that a rollback has left down. */
export function planRepair(runtime: Runtime, isLocked: boolean): Plan | undefined {
  const { engine, modules, repeatLog } = runtime;
  const misreads = engine.graph.takeMisreads();
  if (misreads.size === 0 && modules.all.every(({ isBooted }) => isBooted)) return undefined;
  const plan = new Plan(runtime, { recording: 'follow', isLocked, off: [] });
  for (const [reader, source] of misreads) if (reader instanceof Boot) repeatLog.expect(reader, becauseMisread(source));
  engine.graph.retire([...misreads.keys()], undefined);
  plan.reboots.plan();
  return plan;
}
