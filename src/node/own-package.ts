import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/** The version of the running copy of Bootwright. A package can require itself by name. */
export function ownVersion(): string {
  return (createRequire(import.meta.url)('bootwright/package.json') as { version: string }).version;
}

export function ownFolder(): string {
  return dirname(createRequire(import.meta.url).resolve('bootwright/package.json'));
}
