export { currentScope, runInScope } from './ambient.js';
export { discoverPlugins, type DiscoveryOptions } from './plugins/discovery.js';
export { run, type RunOptions } from './run.js';
export { fileStore } from './store/file-store.js';
export { decodeText } from './text.js';
