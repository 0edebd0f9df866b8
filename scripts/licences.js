import { readFileSync } from 'node:fs';

/** The comment that goes with a package which one of our bundles carries inside. */
export const licenceOf = (name) => `/* Includes ${name}.\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/`;
