import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/** The version of this copy of Bootwright. It is written out, because a bundle has no package.json to read. */
export const OWN_VERSION = '0.1.0';

/** A package can require itself by name. */
export function ownFolder(): string {
  return dirname(createRequire(import.meta.url).resolve('bootwright/package.json'));
}
