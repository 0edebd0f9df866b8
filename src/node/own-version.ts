import { createRequire } from 'node:module';

/** The version of the running copy of Bootwright. A package can require itself by name. */
export function ownVersion(): string {
  return (createRequire(import.meta.url)('bootwright/package.json') as { version: string }).version;
}
