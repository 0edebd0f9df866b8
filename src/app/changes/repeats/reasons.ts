// The `reason` of each kind of repeat. It names the service, and what the author can change to avoid the repeat.

import { reachable } from '../../../container/graph/components.js';
import type { Outdating } from '../../../container/graph/graph.js';
import { missingIn } from '../../../container/wiring/messages.js';
import { Node, type Source } from '../../../container/wiring/model.js';
import type { BootwrightError } from '../../../errors/error.js';
import { labelOf } from '../../../keys/key.js';
import type { ModuleInstance } from '../../lifecycle/instance.js';
import { causesOf } from '../../lifecycle/phases.js';
import type { Failure } from '../../modules/catalog.js';
import type { ModuleFailure } from '../faults.js';
import { namesOf } from '../goal.js';
import type { ModuleGraph } from '../module-graph.js';
import type { EarlyUse } from './gate.js';

const STEPS = { upgrade: 'run upgrade', activate: 'run activate', eager: 'built its eager services' };

export function becauseTooEarly(reader: ModuleInstance, uses: readonly EarlyUse[], modules: ModuleGraph): string {
  const { service, provider, step, wasRefused } = uses.find((it) => it.wasRefused) ?? uses[0]!;
  const early = `${labelOfSource(service)} before module "${provider.name}" had ${STEPS[step]}`;
  const providers = new Set(uses.map((it) => it.provider));
  // Plugins come after all listed modules, and no module can be moved ahead of one that it needs.
  const canGoFirst = (it: ModuleInstance): boolean =>
    (reader.entry.isPlugin || !it.entry.isPlugin) && !reachable([it], modules.needsOf).has(reader);
  const isListedLater = [...providers].every(({ rank }) => rank > reader.rank);
  const fix = [...providers].every(canGoFirst)
    ? `Add ${namesOf(providers)} to the "requires" of "${reader.name}"${isListedLater ? ', or change the order of the list' : ''}.`
    : `Module "${provider.name}" cannot go first, so take the service later: in ready, or where it is used.`;
  return `It ${wasRefused ? 'asked for' : 'failed after it had used'} ${early}. ${fix}`;
}

export function becauseMissingKey(error: BootwrightError): string {
  const key = labelOf(missingIn(causesOf(error)[0]!)!);
  return `It needed ${key} before another module's boot had added that. Add it in register, or require that module.`;
}

export function becauseMissingNeed({ error }: Failure): string {
  const [problem] = (error.errors?.[0] ?? error).message.split('\n');
  const fix = error.code === 'CYCLE' ? '' : ' If a boot adds what it lacked, add that in register.';
  return `It was left out at first. ${problem}${fix}`;
}

/** `event` says what has changed the wiring, where no hook has. */
export function becauseOutdated({ source, by }: Outdating, event: string): string {
  const read = `It had read ${source ? labelOfSource(source) : 'a service'}`;
  return by
    ? `${read} before a hook of module "${by.name}" changed that. Make that change in register.`
    : `${read}, which changed when ${event}.`;
}

export function becauseMisread(source: Source): string {
  return (
    `It may have read ${labelOfSource(source)} in a callback, which sees the wiring from before the switch. ` +
    "Read it before the callback, or through the hook's own c."
  );
}

export function becausePluginFailed({ instance, error }: ModuleFailure): string {
  const where = error.path?.length ? ` while it used "${error.path.at(-1)}"` : '';
  return `Code of plugin "${instance.name}" failed${where}, so it runs again without that plugin.`;
}

export function becauseRequired({ name }: ModuleInstance, itsReason: string | undefined): string {
  return `It requires "${name}", which boots again.${itsReason ? ` Of that module: ${itsReason}` : ''}`;
}

function labelOfSource(source: Source): string {
  return labelOf(source instanceof Node ? source.slot.id : source.id);
}
