export { run, type RunOptions } from './run.js';
export { decodeText } from './text.js';
