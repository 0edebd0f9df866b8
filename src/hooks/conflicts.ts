// A hook is its name, so two modules can define one name as different kinds.

import { BootwrightError, inModule } from '../errors/error.js';
import { isFilter, type Hook } from './hook.js';

interface Use {
  readonly hook: Hook;
  readonly owner: { readonly name: string | undefined };
}

/** The error for a listener whose kind is not that of `other`, which another listener or a dispatch uses. */
export function kindConflict({ hook, owner }: Use, other: Hook, otherModule?: string): BootwrightError {
  const uses = `${hook.kind}()${inModule(owner.name)}, and as ${other.kind}()${inModule(otherModule)}`;
  const message = `The hook "${hook.name}" is defined as ${uses}. Use one kind, or two names.`;
  return new BootwrightError('HOOK_CONFLICT', message, { path: [hook.name], module: owner.name });
}

/** Whether one is an action and the other a filter. Hooks that differ only in being async can share handlers. */
export function isClash(one: Hook, other: Hook): boolean {
  return isFilter(one) !== isFilter(other);
}

/** What takes the place of a listener in a dispatch that it clashes with. It fails, and never calls the handler. */
export function refusing<L extends Use>(listener: L, hook: Hook): L {
  const target = (): never => {
    throw kindConflict(listener, hook);
  };
  return { ...listener, target, method: undefined, once: false, direct: undefined };
}
