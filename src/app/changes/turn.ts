import type { ModuleInstance } from '../lifecycle/instance.js';
import type { ModuleFailure } from './faults.js';

export type TurnStep = 'prepare' | 'boot' | 'ready';

/** What a change does next: take some modules as far as a step, or give up on one. */
export type Turn =
  | { readonly step: TurnStep; readonly instances: readonly ModuleInstance[] }
  | { readonly failure: ModuleFailure };
