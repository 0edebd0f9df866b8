import { isObject } from '../../errors/arguments.js';
import { labelOf, type Class } from '../../keys/key.js';
import { about, disposed, noSuchMethod } from '../wiring/messages.js';
import type { Node, Reader, Slot } from '../wiring/model.js';
import { ASYNC_DISPOSE, DISPOSE } from './disposer.js';
import { isClosed } from './holders.js';
import { KeptTransient } from './kept-transient.js';
import type { Request } from './request.js';
import { ABSENT } from './short-map.js';
import type { Requester } from './requester.js';

type Service = Record<PropertyKey, unknown>;
type Method = (...args: unknown[]) => unknown;

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
/** Read by `await`, `using` and loggers. A handle is not a promise and owns nothing, so it has none of them. */
const LACKED = new Set<PropertyKey>(['then', DISPOSE, ASYNC_DISPOSE, Symbol.toStringTag]);

/** A stand-in for the service in `slot`, which is built at the first method call. */
export function createHandle(requester: Requester, slot: Slot, async: boolean): unknown {
  // Node's inspector looks at a proxy's target, past the traps.
  const target = Object.create({ [INSPECT]: () => `[lazy ${labelOf(slot.id)}]` }) as Service;
  return new Proxy(target, async ? new AsyncHandle(requester, slot) : new Handle(requester, slot));
}

class Handle implements ProxyHandler<Service> {
  protected readonly requester: Requester;
  protected readonly slot: Slot;
  /** A transient is built once per handle, and again when a change reaches it. */
  #transient: KeptTransient<unknown> | undefined;
  readonly #methods = new Map<string | symbol, Method>();

  constructor(requester: Requester, slot: Slot) {
    this.requester = requester;
    this.slot = slot;
  }

  get(target: Service, name: string | symbol): unknown {
    const method = this.#methods.get(name);
    if (method) return this.#stillMethod(name) ? method : this.property(name);
    if (LACKED.has(name)) return undefined;
    if (name === INSPECT || (name === Symbol.toPrimitive && this.#printsNothing())) return target[INSPECT];
    if (name === 'constructor') return this.getPrototypeOf().constructor;
    return this.takesForMethod(name) ? this.#method(name) : this.property(name);
  }

  set(_: Service, name: string | symbol, value: unknown): boolean {
    return Reflect.set(this.service(), name, value);
  }

  has(_: Service, name: string | symbol): boolean {
    return name in this.service();
  }

  deleteProperty(_: Service, name: string | symbol): boolean {
    return Reflect.deleteProperty(this.service(), name);
  }

  defineProperty(_: Service, name: string | symbol, descriptor: PropertyDescriptor): boolean {
    return Reflect.defineProperty(this.service(), name, descriptor);
  }

  ownKeys(): Array<string | symbol> {
    return Reflect.ownKeys(this.service());
  }

  /** Always configurable: a proxy may not report a fixed property that its own target lacks. */
  getOwnPropertyDescriptor(_: Service, name: string | symbol): PropertyDescriptor | undefined {
    const descriptor = Reflect.getOwnPropertyDescriptor(this.service(), name);
    return descriptor && { ...descriptor, configurable: true };
  }

  getPrototypeOf(): object {
    const built = this.#built();
    return (isObject(built) ? Reflect.getPrototypeOf(built) : (this.#type()?.prototype as object)) ?? Object.prototype;
  }

  setPrototypeOf(_: Service, prototype: object | null): boolean {
    return Reflect.setPrototypeOf(this.service(), prototype);
  }

  /** A handle follows its key to other objects, so it cannot promise to stay as it is. */
  preventExtensions(): boolean {
    return false;
  }

  protected call(name: string | symbol, args: unknown[]): unknown {
    return invoke(this.slot, this.service(), name, args);
  }

  protected takesForMethod(name: string | symbol): boolean {
    const type = this.#type();
    if (type) return isPrototypeMethod(type, name);
    return typeof name === 'string' && name !== 'toJSON' && this.#built() === undefined;
  }

  protected property(name: string | symbol): unknown {
    const service = this.service();
    const value = service[name];
    const isField = this.#type() !== undefined && Object.hasOwn(service, name);
    return typeof value === 'function' && !isField ? this.#method(name) : value;
  }

  protected service(): Service {
    const { requester, slot } = this;
    const plain = requester.plainNodeIn(slot);
    if (plain?.built) return plain.value as Service;
    const request = requester.requestOf(slot);
    const node = this.node(request);
    if (node.lifetime !== 'transient') return Object(request.produce(node)) as Service;
    if (!this.#transient?.isFor(node, request.revision)) {
      const build = (keeper: Reader): unknown => request.produce(node, keeper);
      this.#transient = new KeptTransient(node, request.revision, requester.engine.wiring, build);
    }
    return Object(this.#transient.value) as Service;
  }

  protected node(request: Request): Node {
    const { requester, slot } = this;
    const node = request.nodeIn(slot);
    if (node.lifetime !== 'singleton' && requester.holder && isClosed(requester.holder)) throw disposed(slot.id);
    return node;
  }

  /** The service, if it exists. */
  #built(): unknown {
    const { requester, slot } = this;
    const plain = requester.plainNodeIn(slot);
    if (plain?.built) return plain.value;
    const { revision } = requester.requestOf(slot);
    const node = slot.nodeAt(revision);
    if (!node || node.built) return node?.value;
    if (this.#transient?.isFor(node, revision)) return this.#transient.value;
    const held = requester.scope?.held.get(node);
    return held === ABSENT ? undefined : held;
  }

  /** A name taken for a method before the service existed may have turned out to be a property. */
  #stillMethod(name: string | symbol): boolean {
    const built = this.#built() as Service | undefined;
    return built === undefined || built === null || typeof built[name] === 'function';
  }

  /** Whether the service is known to have no text of its own, so that the handle's is as good. */
  #printsNothing(): boolean {
    const type = this.#type();
    const methods = type?.prototype as object | undefined;
    return (
      methods?.toString === Object.prototype.toString &&
      methods.valueOf === Object.prototype.valueOf &&
      !(Symbol.toPrimitive in methods)
    );
  }

  /** The service's class, where the binding or the key tells it. */
  #type(): Class | undefined {
    const { revision } = this.requester.requestOf(this.slot);
    const slot = this.requester.slots.behindAliases(this.slot, revision);
    const binding = slot?.bindingAt(revision);
    if (binding?.kind === 'class') return binding.target as Class;
    return [slot?.id, this.slot.id].find((id) => typeof id === 'function');
  }

  #method(name: string | symbol): Method {
    let method = this.#methods.get(name);
    if (method) return method;
    method = (...args) => this.call(name, args);
    const coerce = (): never => {
      const fix = 'Use get(key) for properties, or bind the key with toClass() so that its class is known.';
      throw about(
        this.slot.id,
        'NOT_A_VALUE',
        `is behind a lazy handle, which took "${String(name)}" for a method`,
        fix,
      );
    };
    this.#methods.set(name, Object.defineProperty(method, Symbol.toPrimitive, { value: coerce }));
    return method;
  }
}

class AsyncHandle extends Handle {
  #building: KeptTransient<Promise<[unknown]>> | undefined;

  protected override takesForMethod(name: string | symbol): boolean {
    return typeof name === 'string' && name !== 'toJSON';
  }

  protected override property(): undefined {
    return undefined;
  }

  protected override async call(name: string | symbol, args: unknown[]): Promise<unknown> {
    const { requester, slot } = this;
    const request = requester.requestOf(slot);
    const ticket = requester.engine.activity.enter(request.revision);
    try {
      const [service] = await this.#produce(request);
      return await invoke(slot, service, name, args);
    } finally {
      ticket.leave();
    }
  }

  #produce(request: Request): Promise<[unknown]> {
    const node = this.node(request);
    const build = (keeper?: Reader): Promise<[unknown]> => request.produceAsync((again) => this.node(again), keeper);
    if (node.lifetime !== 'transient') return build();
    if (!this.#building?.isFor(node, request.revision)) {
      this.#building = new KeptTransient(node, request.revision, this.requester.engine.wiring, build);
      this.#building.value.catch(() => (this.#building = undefined));
    }
    return this.#building.value;
  }
}

/** Calls a method on the real object, so that `#private` members and built-ins work. */
export function invoke({ id }: Pick<Slot, 'id'>, service: unknown, name: string | symbol, args: unknown[]): unknown {
  const method = (service as Service | undefined)?.[name];
  if (typeof method !== 'function') throw noSuchMethod(id, name, service);
  return Reflect.apply(method, service, args);
}

function isPrototypeMethod(type: Class, name: string | symbol): boolean {
  for (let at = type.prototype as object | null; at; at = Reflect.getPrototypeOf(at)) {
    const descriptor = Reflect.getOwnPropertyDescriptor(at, name);
    if (descriptor) return typeof descriptor.value === 'function';
  }
  return false;
}
