import { isObject } from '../../errors/arguments.js';
import { invoke } from '../resolution/invoke.js';
import { about } from '../wiring/messages.js';
import type { Referent, Service } from './referent.js';

export type Method = (...args: unknown[]) => unknown;
type Name = string | symbol;

/** A method of one service, as it was before something was assigned in its place. */
interface Original {
  readonly service: Service;
  readonly method: unknown;
}

/** The functions that a handle gives for its service's methods: one for each name. */
export class Methods {
  readonly #referent: Referent;
  readonly #async: boolean;
  readonly #byName = new Map<Name, Method>();
  #originals: WeakMap<object, Original> | undefined;

  constructor(referent: Referent, async: boolean) {
    this.#referent = referent;
    this.#async = async;
  }

  peek(name: Name): Method | undefined {
    return this.#byName.get(name);
  }

  get(name: Name): Method {
    const known = this.peek(name);
    if (known) return known;
    const method: Method = (...args) => {
      if (this.#async || this.#originals !== undefined) return this.#call(method, name, ...args);
      // Passed on in this form, the arguments need no array, which is a third of the time of a call.
      const service = this.#referent.service();
      return typeof service[name] === 'function'
        ? (service[name] as Method)(...args)
        : this.#call(method, name, ...args);
    };
    this.#byName.set(name, Object.setPrototypeOf(method, this.#propertiesOf(name)) as Method);
    return method;
  }

  /**
   * What to store when `value` is assigned to a name. A spy calls the function that it has read from the handle,
   * and later assigns it back. So from now on that function stands for the method that is being replaced.
   */
  replacing(service: Service, name: Name, value: unknown): unknown {
    const [method, restored] = [this.peek(name), isObject(value) && this.#originals?.get(value)];
    if (restored) return restored.method;
    if (!method || typeof value !== 'function') return value;
    if (value === method) return service[name];
    (this.#originals ??= new WeakMap()).set(method, { service, method: service[name] });
    this.#byName.delete(name);
    return value;
  }

  #call(method: Method, name: Name, ...args: unknown[]): unknown {
    const referent = this.#referent;
    const original = this.#originals?.get(method);
    if (original && original.service === referent.built())
      return Reflect.apply(original.method as Method, original.service, args);
    const call = (service: unknown): unknown => invoke(referent.slot, service, name, args);
    return this.#async ? referent.use(call) : call(referent.service());
  }

  /** Lends a function the properties of the real one, such as a spy's `mock`, once there is one. */
  #propertiesOf(name: Name): object {
    const real = (): object => Object((this.#referent.built() as Service | undefined)?.[name]) as object;
    const coerce = (): never => {
      const fix = 'Use get(key) for properties, or bind the key with toClass() so that its class is known.';
      const predicate = `is behind a lazy handle, which took "${String(name)}" for a method`;
      throw about(this.#referent.slot.id, 'NOT_A_VALUE', predicate, fix);
    };
    return new Proxy(Object.create(Function.prototype, { [Symbol.toPrimitive]: { value: coerce } }) as object, {
      has: (own, key) => key in own || key in real(),
      get: (own, key): unknown => (key in own ? Reflect.get(own, key) : Reflect.get(real(), key)),
    });
  }
}
