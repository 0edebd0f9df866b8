export { currentScope, runInScope } from './ambient.js';
export { discoverPlugins, type DiscoveryOptions } from './discovery.js';
export { fileStore } from './file-store.js';
export { run, type RunOptions } from './run.js';
export { decodeText } from './text.js';
