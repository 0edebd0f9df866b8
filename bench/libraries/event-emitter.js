import { EventEmitter } from 'node:events';

const emitter = new EventEmitter();

export function actions(name, handlers) {
  for (const handler of handlers) emitter.on(name, handler);
  return (value) => emitter.emit(name, value);
}

/** It has no filters, so its listeners change a value in a box. */
export function filters(name, _, boxedHandlers) {
  for (const handler of boxedHandlers) emitter.on(name, handler);
  return (value) => {
    const box = { value };
    emitter.emit(name, box);
    return box.value;
  };
}
