import type { Tree } from '../../container/wiring/trees.js';
import type { Rule } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { preview, refused, type Preview } from '../inspection/preview.js';
import type { Runtime } from '../runtime.js';
import { settingsGoal } from './configure.js';
import { restartGoal } from './switches.js';
import { upgradesOf } from './upgrade.js';

const KINDS = ['activate', 'deactivate', 'restart', 'upgrade', 'configure'] as const;

export type PreviewKind = (typeof KINDS)[number];

export const aPreviewKind: Rule = [
  '"activate" or "deactivate", or else "restart", "upgrade" or "configure"',
  (value) => KINDS.includes(value as PreviewKind),
];

export async function previewSwitch(
  runtime: Runtime,
  kind: Exclude<PreviewKind, 'configure'>,
  name: string,
  cascade: boolean | undefined,
): Promise<Preview> {
  if (kind === 'upgrade') await runtime.catalog.refresh();
  const entry = runtime.catalog.require(name);
  if (kind === 'activate') return preview(runtime, { recording: 'switch', on: [entry] });
  if (kind === 'deactivate') return preview(runtime, { recording: 'switch', off: [entry], cascade });
  if (kind === 'restart') return preview(runtime, restartGoal(runtime, entry));
  return preview(runtime, { recording: 'switch', replacements: await upgradesOf(runtime, [entry]) });
}

export async function previewSettings(runtime: Runtime, changes: Tree): Promise<Preview> {
  try {
    return await preview(runtime, (await settingsGoal(runtime, changes)).goal);
  } catch (error) {
    if (!(error instanceof BootwrightError) || error.code !== 'INVALID_CONFIG') throw error;
    return refused((error.errors ?? [error]).map(runtime.secrets.hide));
  }
}
