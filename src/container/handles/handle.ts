import { isObject, isRecord } from '../../errors/arguments.js';
import { labelOf } from '../../keys/key.js';
import { ASYNC_DISPOSE, DISPOSE } from '../resolution/disposer.js';
import type { Site } from '../resolution/site.js';
import type { Slot } from '../wiring/model.js';
import { Methods, type Method } from './methods.js';
import { Referent, type Service } from './referent.js';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
/** Read by `await`, `using` and loggers. A handle is not a promise and owns nothing, so it has none of them. */
const LACKED = new Set<PropertyKey>(['then', DISPOSE, ASYNC_DISPOSE, Symbol.toStringTag]);

/** A stand-in for the service in `slot`, which is built at the first method call. */
export function createHandle(site: Site, slot: Slot, async: boolean): unknown {
  // Node's inspector looks at a proxy's target, past the traps.
  const target = Object.create({ [INSPECT]: () => `[lazy ${labelOf(slot.id)}]` }) as Service;
  return new Proxy(target, new Handle(new Referent(site, slot), async));
}

class Handle implements ProxyHandler<Service> {
  readonly #referent: Referent;
  readonly #async: boolean;
  readonly #methods: Methods;

  constructor(referent: Referent, async: boolean) {
    this.#referent = referent;
    this.#async = async;
    this.#methods = new Methods(referent, async);
  }

  get(target: Service, name: string | symbol): unknown {
    const method = this.#methods.peek(name);
    if (method) return this.#confirmed(name, method);
    if (LACKED.has(name)) return undefined;
    if (name === INSPECT || (name === Symbol.toPrimitive && this.#printsNothing())) return target[INSPECT];
    if (name === 'constructor') return this.getPrototypeOf().constructor;
    return this.#takesForMethod(name) ? this.#methods.get(name) : this.#property(name);
  }

  set(_: Service, name: string | symbol, value: unknown): boolean {
    const service = this.#referent.service();
    return Reflect.set(service, name, this.#methods.replacing(service, name, value));
  }

  has(_: Service, name: string | symbol): boolean {
    return name in this.#referent.service();
  }

  deleteProperty(_: Service, name: string | symbol): boolean {
    return Reflect.deleteProperty(this.#referent.service(), name);
  }

  defineProperty(_: Service, name: string | symbol, descriptor: PropertyDescriptor): boolean {
    const service = this.#referent.service();
    const stored = 'value' in descriptor && { value: this.#methods.replacing(service, name, descriptor.value) };
    return Reflect.defineProperty(service, name, { ...descriptor, ...stored });
  }

  ownKeys(): Array<string | symbol> {
    return Reflect.ownKeys(this.#referent.service());
  }

  /** Always configurable: a proxy may not report a fixed property that its own target lacks. */
  getOwnPropertyDescriptor(_: Service, name: string | symbol): PropertyDescriptor | undefined {
    const descriptor = Reflect.getOwnPropertyDescriptor(this.#referent.service(), name);
    return descriptor && { ...descriptor, configurable: true };
  }

  getPrototypeOf(): object {
    const built = this.#referent.built();
    return (
      (isObject(built) ? Reflect.getPrototypeOf(built) : (this.#referent.type()?.prototype as object)) ??
      Object.prototype
    );
  }

  setPrototypeOf(_: Service, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.#referent.service(), prototype);
  }

  /** A handle follows its key to other objects, so it cannot promise to stay as it is. */
  preventExtensions(): boolean {
    return false;
  }

  #takesForMethod(name: string | symbol): boolean {
    const referent = this.#referent;
    const type = this.#async ? undefined : referent.type();
    const member = type && memberOf(type.prototype as object, name);
    if (member) return typeof member.value === 'function';
    if (typeof name !== 'string' || name === 'toJSON') return false;
    return (
      this.#async || (type ? !referent.isBound() : referent.built() === undefined && !referent.isFieldInParent(name))
    );
  }

  /**
   * Reads a member from the built service. A function is wrapped as a method, unless a getter returned it or it is a
   * field of a class's instance. In an object literal every function is a method.
   */
  #property(name: string | symbol): unknown {
    if (this.#async) return undefined;
    const service = this.#referent.service();
    const value = service[name];
    if (typeof value !== 'function' || memberOf(service, name)?.get) return value;
    const isField = this.#referent.type() && Object.hasOwn(service, name) && !isRecord(service);
    return isField ? value : this.#methods.get(name);
  }

  /** A name taken for a method before the service existed may have turned out to be a property. */
  #confirmed(name: string | symbol, method: Method): unknown {
    const built = this.#referent.built() as Service | null | undefined;
    const value = built === undefined || built === null ? method : built[name];
    return typeof value === 'function' ? method : this.#async ? undefined : value;
  }

  /**
   * Whether the service's class has no conversion to text. The handle can then be printed without building the service.
   */
  #printsNothing(): boolean {
    const type = this.#referent.type();
    const methods = type?.prototype as object | undefined;
    return (
      methods?.toString === Object.prototype.toString &&
      methods.valueOf === Object.prototype.valueOf &&
      !(Symbol.toPrimitive in methods)
    );
  }
}

/** The property as the object has it, or inherits it. */
function memberOf(holder: object | undefined, name: string | symbol): PropertyDescriptor | undefined {
  for (let at = holder ?? null; at; at = Reflect.getPrototypeOf(at)) {
    const descriptor = Reflect.getOwnPropertyDescriptor(at, name);
    if (descriptor) return descriptor;
  }
  return undefined;
}
