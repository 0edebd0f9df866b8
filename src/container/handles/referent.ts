import { withoutAmbientScope } from '../../async/ambient.js';
import type { Class } from '../../keys/key.js';
import { wasDisposed } from '../resolution/disposer.js';
import { isClosed, type Holder, type HandleReader } from '../resolution/holders.js';
import { invoke } from '../resolution/invoke.js';
import { Request } from '../resolution/request.js';
import type { Site } from '../resolution/site.js';
import { isOverridden } from '../resolution/scope-overrides.js';
import { ABSENT } from '../resolution/short-map.js';
import { plainNodeIn } from '../resolution/shortcuts.js';
import { viewOfKey } from '../resolution/view.js';
import { disposed } from '../wiring/messages.js';
import { Node, throughAliases, type Slot } from '../wiring/model.js';
import { KeptTransient } from './kept-transient.js';

export type Service = Record<PropertyKey, unknown>;
type Kind = 'lazy' | 'lazyAsync';

/** What a handle stands for: whichever service its key gives at the moment. */
export class Referent {
  readonly slot: Slot;
  readonly #site: Site;
  readonly #holder: Holder;
  /** A transient is built once per handle, and again when a change reaches it. */
  #transient: KeptTransient<unknown> | undefined;
  #building: KeptTransient<Promise<[unknown]>> | undefined;
  /** What `#building` has given. */
  #awaited: unknown;
  /** For a parent's key: the parent's own handle, since only the parent knows when its service changes. */
  #ofParent: { readonly node: Node; readonly kind: Kind; readonly handle: unknown } | undefined;

  constructor(site: Site, slot: Slot) {
    this.slot = slot;
    this.#site = site;
    this.#holder = site.transientHolder;
  }

  /** The service, built if need be. */
  service(): Service {
    return (this.#ready() ?? Object(this.#produce())) as Service;
  }

  /** Waits for the service, and keeps it from being disposed by a change until `use` has finished with it. */
  async use(use: (service: unknown) => unknown): Promise<unknown> {
    const request = this.#request();
    const ticket = this.#site.engine.activity.enter(request.revision);
    try {
      const [service] = await this.#produceAsync(request);
      return await use(service);
    } finally {
      ticket.leave();
    }
  }

  /** The service, if it exists. */
  built(): unknown {
    return this.#ready() ?? this.#held();
  }

  /** The service's class, where the binding or the key tells it. */
  type(): Class | undefined {
    const slot = this.#target();
    const binding = slot?.bindingAt(this.#revision);
    if (binding?.kind === 'class' && this.isBound()) return binding.target as Class;
    return [slot?.id, this.slot.id].find((id) => typeof id === 'function');
  }

  /**
   * Whether the key's binding is known, so that its class has all that the service has. While modules register,
   * that holds for a module's own keys only: for the others it would depend on the order of the modules.
   */
  isBound(): boolean {
    const { engine, owner } = this.#site;
    const revision = this.#revision;
    if (engine.isRegistering)
      return [this.slot, this.#target()].every((slot) => slot?.bindingAt(revision)?.owner.module === owner.module);
    const { id, extras } = this.#target() ?? this.slot;
    return engine.linker.autowire || engine.linker.has(id, revision) || (engine.isOpen && !!extras?.formerOwner);
  }

  /** Whether the key is bound in the parent, and the parent's handle says that this member is not a method. */
  isFieldInParent(name: string): boolean {
    const slot = this.#target();
    const { parent } = this.#site.engine.linker;
    if (!slot || !parent || !('lazy' in parent) || slot.baseAt(this.#revision) || !parent.has(slot.id as never))
      return false;
    return typeof (invoke(slot, parent, 'lazy', [slot.id]) as Service)[name] !== 'function';
  }

  #ready(): unknown {
    const plain = plainNodeIn(this.#site, this.slot);
    return plain?.isReady ? plain.value : undefined;
  }

  #request(): Request {
    return new Request(this.#site, viewOfKey(this.#site, this.slot));
  }

  get #revision(): number {
    return viewOfKey(this.#site, this.slot).revision;
  }

  #target(): Slot | undefined {
    return this.#site.slots.behindAliases(this.slot, this.#revision);
  }

  #held(): unknown {
    const { scope } = this.#site;
    const revision = this.#revision;
    const node = this.slot.nodeAt(revision);
    if (!node) return undefined;
    if (isOverridden(node, scope)) return this.service();
    if (node.built) return node.value;
    if (this.#transient?.isFor(node, revision)) return this.#transient.value;
    if (this.#ofParent?.node === node && this.#ofParent.kind === 'lazy') return this.service();
    const held = scope?.held.get(node);
    return held === ABSENT ? undefined : held;
  }

  #produce(): unknown {
    const request = this.#request();
    const node = this.#node(request);
    if (this.#parentMakesHandles(node)) return this.#parentHandle(node, 'lazy') ?? request.produce(node);
    if (isOfParent(node) && wasDisposed(this.#transient?.value)) this.#transient = undefined;
    if (!this.#keeps(node)) return request.produce(node);
    if (!this.#transient?.isFor(node, request.revision))
      this.#transient = this.#keep(node, request, (reader) => request.produce(node, reader));
    return this.#transient.value;
  }

  #produceAsync(request: Request): Promise<[unknown]> | [unknown] {
    const node = this.#node(request);
    const build = (reader?: HandleReader): Promise<[unknown]> =>
      request.produceAsync((again) => this.#node(again), reader);
    if (this.#parentMakesHandles(node)) {
      const handle = this.#parentHandle(node, 'lazyAsync');
      return handle ? [handle] : build();
    }
    if (!this.#keeps(node)) return build();
    if (!this.#building?.isFor(node, request.revision) || (isOfParent(node) && wasDisposed(this.#awaited))) {
      this.#awaited = undefined;
      this.#building = this.#keep(node, request, build);
      this.#building.value.then(
        ([service]) => (this.#awaited = service),
        () => (this.#building = undefined),
      );
    }
    return this.#building.value;
  }

  #node(request: Request): Node {
    const { holder } = this.#site;
    const node = request.nodeIn(this.slot);
    if (node.lifetime !== 'singleton' && holder && isClosed(holder)) throw disposed(this.slot.id);
    return node;
  }

  #keeps(node: Node): boolean {
    return node.lifetime === 'transient' && !isOverridden(node, this.#site.scope);
  }

  #keep<T>(node: Node, { revision }: Request, build: (reader: HandleReader) => T): KeptTransient<T> {
    const { engine, holder: maker } = this.#site;
    const holder = this.#holder;
    const weakHolder = !holder && maker instanceof Node ? maker : undefined;
    const keep = (): KeptTransient<T> =>
      new KeptTransient(node, revision, engine.wiring, { holder, weakHolder }, build);
    return holder instanceof Node ? withoutAmbientScope(keep) : keep();
  }

  /** Any other parent may build anew at each `get`, so the handle keeps what that gave, as it keeps a transient. */
  #parentMakesHandles(node: Node): boolean {
    return isOfParent(node) && typeof Reflect.get(this.#site.engine.linker.parent!, 'lazyAsync') === 'function';
  }

  /** The parent's own handle. There is none if an alias changes the service; the parent is then asked at each use. */
  #parentHandle(node: Node, kind: Kind): unknown {
    if (this.#ofParent?.node !== node || this.#ofParent.kind !== kind) {
      const route = throughAliases(node);
      const { target, slot } = route.at(-1)!;
      const isUnchanged = route.every(({ decorators, overridable }) => !decorators?.length && !overridable);
      const handle = isUnchanged ? invoke(slot, target, kind, [slot.id]) : undefined;
      this.#ofParent = { node, kind, handle };
    }
    return this.#ofParent.handle;
  }
}

function isOfParent(node: Node): boolean {
  return node.async && throughAliases(node).at(-1)!.kind === 'parent';
}
