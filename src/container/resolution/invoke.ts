import { noSuchMethod } from '../wiring/messages.js';
import type { Slot } from '../wiring/model.js';

/** Calls a method on the real object, so that `#private` members and built-ins work. */
export function invoke({ id }: Pick<Slot, 'id'>, service: unknown, name: string | symbol, args: unknown[]): unknown {
  const method = (service as Record<PropertyKey, unknown> | undefined)?.[name];
  if (typeof method !== 'function') throw noSuchMethod(id, name, service);
  return Reflect.apply(method, service, args);
}
