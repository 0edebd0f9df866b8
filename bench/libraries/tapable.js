// It generates code for each hook.

import tapable from 'tapable';

function tapped(hook, handlers) {
  handlers.forEach((handler, index) => hook.tap(`h${index}`, handler));
  return (value) => hook.call(value);
}

export const actions = (_, handlers) => tapped(new tapable.SyncHook(['value']), handlers);
export const filters = (_, handlers) => tapped(new tapable.SyncWaterfallHook(['value']), handlers);
