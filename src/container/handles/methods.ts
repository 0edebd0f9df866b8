import { invoke } from '../resolution/invoke.js';
import { about } from '../wiring/messages.js';
import type { Referent, Service } from './referent.js';

export type Method = (...args: unknown[]) => unknown;
type Name = string | symbol;

/** A function that the handle gave out before something was assigned to its name, and the method that it stood for. */
interface Replaced {
  readonly given: Method;
  readonly name: Name;
  readonly service: Service;
  readonly original: unknown;
}

/** The functions that a handle gives for its service's methods: one for each name. */
export class Methods {
  readonly #referent: Referent;
  readonly #async: boolean;
  readonly #byName = new Map<Name, Method>();
  #replaced: Replaced[] | undefined;

  constructor(referent: Referent, async: boolean) {
    this.#referent = referent;
    this.#async = async;
  }

  peek(name: Name): Method | undefined {
    if (this.#replaced !== undefined) this.#reinstate(name);
    return this.#byName.get(name);
  }

  get(name: Name): Method {
    return this.peek(name) ?? this.#add(name, undefined);
  }

  /**
   * What to store when `value` is assigned to a name. A spy calls the function that it has read from the handle,
   * and later assigns it back. So until then that function stands for the method that is being replaced.
   */
  replacing(service: Service, name: Name, value: unknown): unknown {
    const given = this.peek(name);
    const restored = this.#replaced?.find((it) => it.given === value);
    if (restored) return restored.service === service ? restored.original : service[name];
    if (!given || typeof value !== 'function') return value;
    if (value === given) return service[name];
    (this.#replaced ??= []).push({ given, name, service, original: service[name] });
    this.#add(name, value);
    return value;
  }

  /** When the original method has been put back, the handle gives the same function for it as before the spy. */
  #reinstate(name: Name): void {
    const back = this.#replaced!.find((it) => it.name === name && it.service[name] === it.original);
    if (!back) return;
    this.#byName.set(name, back.given);
    this.#replaced = this.#replaced!.filter((it) => it !== back);
  }

  #add(name: Name, assigned: object | undefined): Method {
    const method: Method = (...args) => {
      if (this.#async || this.#replaced !== undefined) return this.#call(method, name, ...args);
      // Passed on in this form, the arguments need no array, which is a third of the time of a call.
      const service = this.#referent.service();
      return typeof service[name] === 'function'
        ? (service[name] as Method)(...args)
        : this.#call(method, name, ...args);
    };
    this.#byName.set(name, Object.setPrototypeOf(method, this.#propertiesOf(name, assigned)) as Method);
    return method;
  }

  #call(method: Method, name: Name, ...args: unknown[]): unknown {
    const referent = this.#referent;
    const replaced = this.#replaced?.find(({ given }) => given === method);
    if (replaced && replaced.service === referent.built())
      return Reflect.apply(replaced.original as Method, replaced.service, args);
    const call = (service: unknown): unknown => invoke(referent.slot, service, name, args);
    return this.#async ? referent.use(call) : call(referent.service());
  }

  /**
   * A prototype for the handle's function. It shows the real method's properties, such as a spy's `mock`, once the
   * service is built.
   */
  #propertiesOf(name: Name, assigned: object | undefined): object {
    const real = (): object => assigned ?? (Object((this.#referent.built() as Service | undefined)?.[name]) as object);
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
