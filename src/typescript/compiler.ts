// TypeScript is loaded through the project's tsx. That cannot emit decorator metadata, so where the tsconfig asks for
// metadata, that is added first, with the project's SWC as the parser.

import { createRequire } from 'node:module';
import { intercept } from '../node/loading/intercept.js';
import { ownFolder } from '../node/own-package.js';
import { Metadata } from './metadata.js';
import { findTsconfigFor, readTsconfig } from './tsconfig.js';

/** What is missing when the tsconfig asks for decorator metadata and nothing can emit it. */
export const NEEDS_SWC =
  'The tsconfig asks for decorator metadata, which needs SWC. Run: npm install --save-dev @swc/core';

/** The entry of a package of the project in `folder`, or else of one beside this package. */
export function entryOf(name: 'tsx' | '@swc/core', folder: string): string | undefined {
  try {
    return createRequire(import.meta.url).resolve(name, { paths: [folder, ownFolder()] });
  } catch {
    return undefined;
  }
}

/**
 * Prepares the process for the TypeScript of the app in `folder`. Load tsx next, and then call the function that this
 * returns. It says whether the tsconfig's wish for metadata, if any, is met. `read` is told of each tsconfig file.
 */
export function beforeTsx(folder: string, cwd: string, read: (file: string) => void = () => {}): () => boolean {
  const path = findTsconfigFor(folder, cwd);
  if (path === undefined) return () => true;
  const tsconfig = readTsconfig(path, read);
  // tsx reads this variable as it is loaded. The app's child processes must not inherit it.
  const wasSet = process.env.TSX_TSCONFIG_PATH !== undefined;
  process.env.TSX_TSCONFIG_PATH ||= path;
  return () => {
    if (!wasSet) delete process.env.TSX_TSCONFIG_PATH;
    const { experimentalDecorators, emitDecoratorMetadata } = tsconfig.config.compilerOptions ?? {};
    if (!experimentalDecorators || !emitDecoratorMetadata) return true;
    const swc = entryOf('@swc/core', folder);
    if (swc !== undefined) intercept('metadata', (port) => new Metadata(port)).setUp({ tsconfig, swc });
    return swc !== undefined;
  };
}
