export { checkPlugin, type CheckPluginOptions } from './check-plugin.js';
export { startModule, type StartedModule, type StartModuleOptions } from './start-module.js';
