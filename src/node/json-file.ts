import { readFile } from 'node:fs/promises';
import { isRecord } from '../errors/arguments.js';
import { decodeText } from './text.js';

function isMissing(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'ENOENT' || code === 'ENOTDIR';
}

/** What `work` gives, or `undefined` when the file or folder it is about does not exist. */
export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** The object in a JSON file, however an editor saved it, or `undefined` when there is no such file. */
export async function readJsonObject(file: string): Promise<Record<string, unknown> | undefined> {
  const bytes = await unlessMissing(readFile(file));
  return bytes && parseJsonObject(bytes);
}

export function parseJsonObject(bytes: Uint8Array): Record<string, unknown> {
  const data: unknown = JSON.parse(decodeText(bytes));
  if (!isRecord(data)) throw new Error('It does not hold a JSON object.');
  return data;
}
