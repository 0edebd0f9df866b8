import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './processes.js';

/** Node 24, from the NODE_24 variable or from where `.ci/run` installs it. */
export const NODE_24 = process.env.NODE_24 ?? join(ROOT, 'node_modules/.cache/node-24/bin/node');

if (!existsSync(NODE_24)) throw new Error('These tests need Node 24. Set NODE_24 to the path of its program.');
