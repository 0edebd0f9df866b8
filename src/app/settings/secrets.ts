import type { Section } from '../../container/wiring/layers.js';
import { valuesIn, without } from '../../container/wiring/settings.js';
import { same } from '../../container/wiring/trees.js';
import { isObject, isRecord } from '../../errors/arguments.js';
import { isError, messageOf } from '../../errors/thrown.js';
import { shapeOf, type Shape } from './shape.js';

/** An error may hold a socket, and through that much of the heap. The search for a secret ends after this many objects. */
const MAX_SEARCHED = 5000;

/** Keeps the values of secret settings out of the errors that leave an app. A module's own error may quote one. */
export class Secrets {
  readonly #known = new Set<string>();
  /** The last value of each section. Most apps never fail, so its schema is only looked at when there is an error. */
  readonly #unsorted = new Map<string, { readonly schema: object; readonly value: unknown }>();

  readonly note = ({ path, schema }: Section, value: unknown): void => {
    const last = this.#unsorted.get(path);
    if (last && !(last.schema === schema && same(last.value, value))) this.#learn(shapeOf(last.schema), last.value);
    this.#unsorted.set(path, { schema: schema!, value });
  };

  /** The same error if it holds no secret. Otherwise a copy of its class, since the error belongs to whoever threw it. */
  readonly hide = <T>(thrown: T): T => {
    for (const { schema, value } of this.#unsorted.values()) this.#learn(shapeOf(schema), value);
    this.#unsorted.clear();
    return this.#known.size === 0 ? thrown : (this.#cleaned(thrown, new Set()) as T);
  };

  #learn(shape: Shape | undefined, value: unknown): void {
    if (!shape?.holdsSecret) return;
    if (shape.isSecret) for (const it of valuesIn(value)) this.#known.add(String(it));
    else if (Array.isArray(value)) for (const it of value) this.#learn(shape.item, it);
    else if (isRecord(value)) for (const [name, it] of Object.entries(value)) this.#learn(shape.member(name), it);
  }

  #cleaned(thrown: unknown, outer: ReadonlySet<unknown>): unknown {
    const clean = (text: unknown): string => without([...this.#known], String(text));
    const texts = textsIn(thrown);
    if (clean(texts) === texts) return thrown;
    if (!isError(thrown) || outer.has(thrown)) return clean(messageOf(thrown));
    const inner = (it: unknown): unknown => this.#cleaned(it, new Set([...outer, thrown]));
    const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(thrown) as object) as Error;
    // These may be getters of the class, which would not work on the copy.
    const inherited = ['name', 'message', 'stack', 'code'].filter((key) => key in thrown);
    for (const key of new Set([...inherited, ...Object.getOwnPropertyNames(thrown)])) {
      const given: unknown = Reflect.get(thrown, key);
      const value = Array.isArray(given) ? given.map(inner) : inner(given);
      const enumerable = Object.prototype.propertyIsEnumerable.call(thrown, key);
      Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
    }
    return copy;
  }
}

/** All the text that printing the value might show. It calls no getter, but for an error's message and stack. */
function textsIn(thrown: unknown): string {
  const texts: string[] = [];
  const found = new Set([thrown]);
  for (const value of found) {
    if (typeof value === 'string') texts.push(value);
    if (!isObject(value) || ArrayBuffer.isView(value) || found.size > MAX_SEARCHED) continue;
    if (isError(value)) found.add(value.message).add(value.stack);
    for (const descriptor of Object.values(Object.getOwnPropertyDescriptors(value))) found.add(descriptor.value);
  }
  return texts.join('\n');
}
