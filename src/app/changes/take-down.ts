import type { BootwrightError } from '../../errors/error.js';
import { closeContext, type ModuleInstance } from '../lifecycle/instance.js';
import type { Steps } from '../lifecycle/steps.js';
import type { Runtime } from '../runtime.js';

export interface TakeDown {
  /** Whether the module itself ends. Otherwise only its boot does, as in a reboot. */
  ends(instance: ModuleInstance): boolean;
  /** Runs between the clean-ups of `ready` and the first `shutdown`. */
  pause?(): Promise<void>;
  /** Runs for a module that ends, between its `shutdown` and the clean-ups of its `register`. */
  afterShutdown?(instance: ModuleInstance): Promise<void> | undefined;
}

/** Takes modules down in reverse of the order given. It goes on past failures, which join `failures`. */
export async function takeDown(
  { steps, engine }: Runtime,
  instances: readonly ModuleInstance[],
  failures: BootwrightError[],
  how: TakeDown,
): Promise<void> {
  const reversed = instances.toReversed();
  for (const instance of reversed) {
    if (how.ends(instance)) instance.signal.abort();
    const step = instance.boot && steps.unready(instance.boot, failures);
    if (step) await step;
  }
  await how.pause?.();
  if (reversed.length > 0) await engine.stack.following(() => shutDown(steps, reversed, failures, how));
}

async function shutDown(
  steps: Steps,
  instances: readonly ModuleInstance[],
  failures: BootwrightError[],
  how: TakeDown,
): Promise<void> {
  for (const instance of instances) {
    const { boot } = instance;
    if (boot) {
      const step = steps.shutDown(boot, failures);
      if (step) await step;
      // A module that ends keeps its last boot, so that the boot's registrations go when the module's do.
      if (how.ends(instance)) closeContext(boot);
      else instance.boot = undefined;
    }
    if (!how.ends(instance)) continue;
    const last =
      how.afterShutdown?.(instance)?.then(() => steps.close(instance, failures)) ?? steps.close(instance, failures);
    if (last) await last;
  }
}
