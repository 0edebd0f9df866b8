import { createHooks } from '@wordpress/hooks';

const hooks = createHooks();

export function actions(name, handlers) {
  handlers.forEach((handler, index) => hooks.addAction(name, `bench/h${index}`, handler));
  return (value) => hooks.doAction(name, value);
}

export function filters(name, handlers) {
  handlers.forEach((handler, index) => hooks.addFilter(name, `bench/h${index}`, handler));
  return (value) => hooks.applyFilters(name, value);
}
