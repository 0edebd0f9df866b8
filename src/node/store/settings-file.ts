// The file store keeps settings in a file of their own. That file can be private while the records are not, and a
// release that knows no settings never touches it.

import { stat } from 'node:fs/promises';
import type { StoredSettings } from '../../app/storage/store.js';
import { isRecord } from '../../errors/arguments.js';
import { settingsUnreadable } from '../../errors/error.js';
import { messageOf } from '../../errors/thrown.js';
import { readJsonObject, unlessMissing } from '../json-file.js';
import { followLinks, replaceFile } from './files.js';

const FORMAT = 1;

/** `store` is the real path of the records' file. */
export function settingsBeside(store: string): string {
  return `${store}.settings`;
}

export async function readSettings(store: string): Promise<StoredSettings> {
  return (await readContent(settingsBeside(store))).settings;
}

export async function writeSettings(store: string, settings: StoredSettings): Promise<void> {
  const file = await followLinks(settingsBeside(store));
  const text = JSON.stringify({ ...(await readContent(file)), settings }, undefined, 2);
  const like = (await unlessMissing(stat(file))) ? file : store;
  await replaceFile(file, `${text}\n`, { like, isPrivate: true });
}

async function readContent(file: string): Promise<{ settings: StoredSettings }> {
  const refuse = (reason: string): Error => settingsUnreadable(file, reason);
  const content = await readJsonObject(file).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'EACCES')
      throw refuse('The file may hold secrets, so only its owner can read it. Run as that user.');
    // The parser's own message quotes the text, which may be a secret.
    throw refuse(
      `Repair or restore the file: ${error instanceof SyntaxError ? 'It is not valid JSON.' : messageOf(error)}`,
    );
  });
  const { format, settings } = content ?? { format: FORMAT, settings: {} };
  if (typeof format === 'number' && format > FORMAT)
    throw refuse(`They are in format ${format}, and this Bootwright reads format ${FORMAT}. Upgrade Bootwright.`);
  if (format !== FORMAT || !isRecord(settings) || !Object.values(settings).every(isRecord))
    throw refuse(`The file needs "format": ${FORMAT}, and in "settings" an object for each module.`);
  return { format, ...content, settings } as { settings: StoredSettings };
}
