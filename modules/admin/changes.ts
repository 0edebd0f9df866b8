// Previews and makes the changes that the page asks for.

import { action, BootwrightError, type Action, type AppControl, type Preview } from 'bootwright';
import type { Change } from './protocol.js';
import { treeOf } from './requests.js';

/** Someone has asked the admin page for a change, which has now been made or has failed. */
export const adminChanged: Action<
  [
    event: {
      kind: 'activate' | 'deactivate' | 'restart' | 'upgrade' | 'configure';
      /** It is missing for `configure`. */
      module?: string;
      /** For `configure`: the settings, without their values. */
      keys?: string[];
      /** As `authorize` has given it. */
      user?: string;
      /** Why the change was refused, or what failed in it. */
      error?: BootwrightError;
    },
  ]
> = action('admin.changed');

/** The page deactivates with `cascade`, because it shows first what else would go off. */
const CASCADE = { cascade: true };

export async function preview(app: AppControl, change: Change): Promise<Preview> {
  if (change.kind === 'configure') return app.preview('configure', treeOf(change.edits));
  const { kind, module } = change;
  if (kind === 'restart' || kind === 'upgrade') return app.preview(kind, module);
  if (kind === 'activate') return app.preview(kind, module);
  const outcome = await app.preview(kind, module, CASCADE);
  if (!outcome.off.includes('admin')) return outcome;
  const message = `Deactivating "${module}" would remove this page. Use "bootwright deactivate" if you mean to.`;
  throw new BootwrightError('MODULE_NEEDED', message, { module });
}

export async function apply(app: AppControl, change: Change): Promise<void> {
  if (change.kind === 'configure') return app.configure(treeOf(change.edits));
  if (change.kind !== 'deactivate') return app[change.kind](change.module);
  // The preview refuses a switch that would remove the page.
  await preview(app, change);
  return app.deactivate(change.module, CASCADE);
}

/** What the audit log is told about a change. */
export function subjectOf(change: Change): { module: string } | { keys: string[] } {
  return change.kind === 'configure'
    ? { keys: change.edits.map(({ path }) => path.join('.')) }
    : { module: change.module };
}
