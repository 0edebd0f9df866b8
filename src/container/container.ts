import { aBoolean, expect, expectOptions, having } from '../errors/arguments.js';
import { BootwrightError, together } from '../errors/error.js';
import { idOf, type Key } from '../keys/key.js';
import { check } from './graph/check.js';
import type { Parent } from './graph/linker.js';
import { RegistryFace } from './registry.js';
import { ASYNC_DISPOSE } from './resolution/disposer.js';
import { Engine } from './resolution/engine.js';
import { Site } from './resolution/site.js';
import { accessFor } from './resolver.js';
import { changesOf } from './wiring/conflicts.js';
import { listKeyOf, Binding, isBinding, Slot, type Registration } from './wiring/model.js';
import { aTree } from './wiring/trees.js';

export interface ContainerOptions {
  /** Builds unbound classes whose dependencies are known. On by default. */
  autowire?: boolean;
  /** These win over `setParameters` and `setDefaults`. */
  parameters?: object;
  /** Asked for what is not bound here. */
  parent?: Parent;
}

const OPTIONS = { autowire: aBoolean, parameters: aTree, parent: having('get', 'has') };

/** A container that works alone, without an app. */
export class Container extends RegistryFace {
  readonly #engine: Engine;
  #disposing: Promise<unknown> | undefined;

  constructor(options?: ContainerOptions) {
    expectOptions('new Container()', options, OPTIONS);
    const engine = new Engine(accessFor, options?.parameters as Record<string, unknown> | undefined);
    super(new Site(engine, engine.root));
    engine.linker.autowire = options?.autowire ?? true;
    engine.linker.parent = options?.parent;
    this.#engine = engine;
  }

  /** Whether unbound classes are built. Switching it off keeps the instances that exist. */
  get autowire(): boolean {
    return this.#engine.linker.autowire;
  }

  set autowire(on: boolean) {
    expect('autowire', aBoolean, on);
    this.#engine.root.assertOpen();
    const { linker, graph } = this.#engine;
    linker.autowire = on;
    graph.unlink(graph.nodes.flatMap(({ slot, binding }) => (binding && !slot.base ? slot : [])));
  }

  /** Every wiring problem, as a list. It builds nothing. */
  check(): BootwrightError[] {
    const { root, revisions } = this.#engine;
    return check(this.#engine, [root], revisions.latest).map(({ error }) => error);
  }

  /** Removes a key's binding, decorators and contributions, and says whether there were any. */
  unbind(key: Key): boolean {
    this.#engine.root.assertOpen();
    const { wiring, graph, root, revisions } = this.#engine;
    const slots = this.#slotsOf(key);
    for (const slot of slots) graph.guard(slot, root);
    const registrations = slots.flatMap((slot) => [
      ...changesOf(slot, revisions.latest),
      ...(slot.base ? [slot.base] : []),
    ]);
    wiring.remove(root, registrations);
    return registrations.length > 0;
  }

  /** Disposes a key's instance and its consumers, or every instance, so that they are built anew. */
  async reset(key?: Key): Promise<void> {
    const engine = this.#engine;
    const touched = key === undefined ? engine.graph.nodes : this.#slotsOf(key);
    engine.beginChange();
    engine.graph.retire(touched, undefined);
    engine.endChange();
    const failures = await engine.disposeRetired(engine.revisions.committed);
    if (failures.length > 0) throw together('DISPOSE_FAILED', 'The reset is done, but not cleanly', failures);
  }

  /** A separate container with the same options and registrations, and no instances. It is not sealed. */
  fork(): Container {
    const { wiring, linker, root } = this.#engine;
    const options = { autowire: linker.autowire, parameters: wiring.parameters.given };
    const fork = new Container(linker.parent ? { ...options, parent: linker.parent } : options);
    for (const registration of root.registrations) fork.#engine.wiring.add(fork.#adopt(registration));
    return fork;
  }

  /** Refuses every later registration. Resolving, `reset` and disposal still work. */
  seal(): void {
    const { root } = this.#engine;
    if (root.isOpen)
      root.refuse(() => new BootwrightError('SEALED', 'The container is sealed. Change a fork() of it instead.'));
  }

  /** Disposes open scopes and all that was built, consumers first. Failures are thrown together. */
  async dispose(): Promise<void> {
    if (this.#disposing) return this.#disposing.then(() => {});
    const refusal = (): BootwrightError => new BootwrightError('DISPOSED', 'The container has been disposed.');
    this.#engine.root.refuse(refusal);
    const failures = await (this.#disposing = this.#engine.disposeAll(refusal));
    if (failures.length > 0) throw together('DISPOSE_FAILED', 'The container is disposed, but not cleanly', failures);
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.dispose();
  }

  /** The key's slot and those of its contributions. */
  #slotsOf(key: Key): Slot[] {
    const slot = this.#engine.wiring.slots.peek(idOf(key));
    const members = slot?.extras?.list?.extras?.members?.at(this.#engine.revisions.latest) ?? [];
    return slot ? [slot, ...members.map((member) => member.slot)] : [];
  }

  /** A copy of another container's registration, made this one's own. */
  #adopt(registration: Registration): Registration {
    const { wiring, disposer, root: owner } = this.#engine;
    const own = ({ id }: Slot): Slot => wiring.slots.open(id);
    if (isBinding(registration)) {
      const { type, kind, target } = registration;
      const slot =
        type === 'contribute'
          ? wiring.slots.newMember(listKeyOf(registration), registration.slot.id)
          : own(registration.slot);
      if (kind === 'value') disposer.disown(target);
      return Object.assign(new Binding(type, slot, owner), registration, { slot, owner });
    }
    if (registration.type === 'decorate') return { ...registration, owner, slot: own(registration.slot) };
    if (registration.type === 'decorateEach') return { ...registration, owner, seen: new WeakMap() };
    if (registration.type === 'on' && registration.target instanceof Slot)
      return { ...registration, owner, target: own(registration.target) };
    return { ...registration, owner };
  }
}
