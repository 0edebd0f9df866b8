// Which version of an installed package this process has, if it has loaded that package at all.

import { stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { isRecord } from '../../errors/arguments.js';
import { readJsonObject } from '../json-file.js';
import type { Release } from './installation.js';
import { isInside } from './snapshot.js';

export interface Held {
  readonly version: string | undefined;
  /** Whether a plugin was loaded with it. Otherwise it was only there for the app to load. */
  readonly isClaimed: boolean;
}

const held = new Map<string, Held>();
const surveys = new Map<string, Promise<void>>();
/** The node_modules folders of which it is known what they had when the process began. */
const surveyed: string[] = [];

/** Notes, once, what was installed for an app when the process began. Only npm keeps a list of that. */
export function survey(appFolder: string): Promise<void> {
  if (!surveys.has(appFolder)) surveys.set(appFolder, readInventory(appFolder));
  return surveys.get(appFolder)!;
}

/** It is `undefined` if the package was written after the process began, and nothing tells what was there before. */
export function heldOf({ folder, version, installedAt }: Release): Held | undefined {
  const known = held.get(folder);
  if (known?.isClaimed) return known;
  if (installedAt <= performance.timeOrigin) return { version, isClaimed: false };
  return known ?? (surveyed.some((it) => isInside(folder, it)) ? { version, isClaimed: false } : undefined);
}

/** Notes that a plugin loads the package from where it is installed. */
export function claim(it: Release): void {
  held.set(it.folder, { version: (heldOf(it) ?? it).version, isClaimed: true });
}

async function readInventory(root: string): Promise<void> {
  const file = join(root, 'node_modules/.package-lock.json');
  const found = await stat(file).catch(() => undefined);
  if (!found) return dirname(root) === root ? undefined : survey(dirname(root));
  const { packages } = (await readJsonObject(file).catch(() => undefined)) ?? {};
  if (found.ctimeMs > performance.timeOrigin || !isRecord(packages)) return;
  surveyed.push(dirname(file));
  for (const [path, entry] of Object.entries(packages)) {
    if (isRecord(entry) && typeof entry.version === 'string' && !held.has(join(root, path)))
      held.set(join(root, path), { version: entry.version, isClaimed: false });
  }
}
