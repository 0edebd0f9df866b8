import type { ModuleInstance } from '../lifecycle/instance.js';
import type { ModuleFailure } from './faults.js';

/** What a change does next: take some modules as far as a step, or give up on one. */
export type Turn =
  | { readonly step: 'prepare' | 'boot' | 'ready'; readonly instances: readonly ModuleInstance[] }
  | { readonly failure: ModuleFailure };
