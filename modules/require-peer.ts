import { createRequire } from 'node:module';
import { BootwrightError } from 'bootwright';

/** Loads an optional peer. It is synchronous so that `register` can do it, and `check` report what is missing. */
export function requirePeer(specifier: string, user: string, install = specifier): unknown {
  const require = createRequire(import.meta.url);
  let file: string;
  try {
    file = require.resolve(specifier);
  } catch (cause) {
    const message = `${user} needs the package "${specifier}", which is not installed. Run: npm install ${install}`;
    throw new BootwrightError('MISSING_PACKAGE', message, { cause });
  }
  return require(file);
}
