// With `node --import bootwright/register`, any program loads TypeScript as the `bootwright` command does.

import { createRequire } from 'node:module';
import { beforeTsx, entryOf, NEEDS_SWC } from '../typescript/compiler.js';

const cwd = process.cwd();
const tsx = entryOf('tsx', cwd);
if (tsx === undefined)
  process.emitWarning('bootwright/register does nothing without tsx. Run: npm install --save-dev tsx');
else {
  const afterTsx = beforeTsx(cwd, cwd);
  createRequire(tsx)(tsx);
  if (!afterTsx()) process.emitWarning(NEEDS_SWC);
}
