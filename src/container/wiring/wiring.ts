import type { BootwrightError } from '../../errors/error.js';
import { silence } from '../../hooks/channel.js';
import type { Revisions } from '../../revisions/revisions.js';
import { FOREVER, isEnded } from '../../revisions/span.js';
import { alreadyBound, changesOf, needsMatch, rivalOf } from './conflicts.js';
import { nothingMatched } from './messages.js';
import { isBinding, newHandler } from './model.js';
import type { Binding, Fact, Handler, Owner, ParameterLayer, Registration, Slot, TypeDecorator } from './model.js';
import { wiringOf } from './recipe.js';
import { Tables } from './tables.js';

/** What an edit can change for others: a key, a fact, the matches of a type decorator, or a whole boot. */
export type Touched = Slot | Fact | TypeDecorator | Owner;

/** Keeps what was linked or built in step with the wiring. */
export interface Observer {
  /** Throws if an instance stands in the way of the owner's changing this. */
  guard(target: Slot | TypeDecorator, owner: Owner): void;
  /** The touched things differ from the latest revision on. `by` is the owner whose registration did it. */
  retire(touched: readonly Touched[], by: Owner | undefined): void;
  /** The touched things have changed in every revision, as after an edit in place. */
  unlink(touched: readonly Touched[]): void;
}

/**
 * Edits the tables, in one of two ways. What belongs to the change under way begins or ends at the latest
 * revision, so older work does not see it and it can be rolled back. Anything else, such as all that a
 * bare container registers, is edited in place for every revision.
 */
export class Wiring extends Tables {
  /** Keys of a bare container that are rebound or decorated, but not bound. */
  readonly unmatched = new Set<Slot>();
  readonly #revisions: Revisions;
  readonly #observer: Observer;
  /** What the change under way has added. */
  #added: Registration[] = [];
  /** What has ended, and is kept until nothing sees its revisions. */
  #ended: Registration[] = [];
  /** What the edits so far have touched, and the observer has yet to hear of. */
  #touched: Touched[] = [];
  #touchedParameters = false;
  /** Set while `register` hooks run. Their conflicts are collected here, and their edits count as one. */
  #conflicts: BootwrightError[] | undefined = undefined;

  constructor(revisions: Revisions, observer: Observer, parameters?: Record<string, unknown>) {
    super(revisions, parameters);
    this.#revisions = revisions;
    this.#observer = observer;
  }

  /** Takes all the edits that `work` makes for the change as one. Their conflicts join the list that it is given. */
  batch(work: (conflicts: BootwrightError[]) => void): void {
    try {
      work((this.#conflicts = []));
    } finally {
      this.#conflicts = undefined;
      this.#notify(true, undefined);
    }
  }

  /** Adds a new registration, or changes nothing. Returns false when its conflict was collected. */
  add(registration: Registration): boolean {
    const { owner } = registration;
    owner.assertOpen();
    const conflict = this.#conflictOf(registration);
    if (conflict && !this.#conflicts) throw conflict;
    if (conflict) return !this.#conflicts!.push(conflict);
    if (registration.type === 'decorateEach') this.#observer.guard(registration, owner);
    else if ('slot' in registration) this.#observer.guard(registration.slot, owner);

    const isRevised = this.#isRevised(owner);
    if (isRevised && !this.#conflicts && this.#mayHaveBeenRead(registration)) this.#revisions.advance();
    owner.remember(registration);
    this.#enter(registration, isRevised);
    this.#notify(isRevised, owner);
    return true;
  }

  /** Ends registrations at the latest revision. Older revisions keep them. */
  end(registrations: readonly Registration[]): void {
    for (const registration of registrations) if (!isEnded(registration)) this.#end(registration);
    this.#notify(true, undefined);
  }

  /** Puts a layer in the place of another from the latest revision on, even if its owner is older than the change. */
  revise(layer: ParameterLayer, earlier: ParameterLayer | undefined): void {
    if (earlier) this.#end(earlier);
    layer.owner.remember(layer);
    this.#enter(layer, true);
    this.#notify(true, undefined);
  }

  /** Takes an owner's registrations out of every revision. */
  remove(owner: Owner, registrations: readonly Registration[]): void {
    const isRevised = this.#isRevised(owner);
    if (isRevised && !this.#conflicts && registrations.some((it) => this.#mayHaveBeenRead(it)))
      this.#revisions.advance();
    for (const registration of registrations) this.#remove(registration, isRevised);
    this.#notify(isRevised, owner);
  }

  /**
   * Removes a `once` handler that is about to run, or one whose service has gone. That causes no reboot or rebuild of
   * the filter's readers.
   */
  spend(handler: Handler): void {
    silence(handler);
    this.#drop(handler);
  }

  /** Must come before a builder changes its binding. */
  beforeAmending({ slot, owner }: Binding): void {
    owner.assertOpen();
    this.#observer.guard(slot, owner);
  }

  /** Must follow when a builder has changed its binding. */
  amended(binding: Binding): void {
    const { slot, owner } = binding;
    if (slot.bindingAt(this.#revisions.latest) !== binding) return;
    const isRevised = this.#isRevised(owner);
    this.#redefined(slot, isRevised);
    this.#notify(isRevised, owner);
  }

  /** The registrations that have begun or ended after `revision`, in the change under way. */
  editedAfter(revision: number): Registration[] {
    return [...this.#added.filter(({ since }) => since > revision), ...this.#ended.filter((it) => it.until > revision)];
  }

  /** Forgets the list that a rollback would need. */
  endChange(): void {
    this.#added = [];
  }

  /** Undoes the draft's edits, so that its revisions equal the committed one. The graph has a `rollBack` of its own. */
  rollBack(): void {
    const { committed } = this.#revisions;
    const restored = this.#ended.filter(({ since, until }) => since <= committed && until > committed);
    this.#ended = this.#ended.filter(({ until }) => until <= committed);
    for (const registration of this.#added) {
      this.#drop(registration);
      if (registration.type === 'bind') registration.slot.more.formerOwner = registration.owner.name;
    }
    for (const registration of restored) {
      registration.until = FOREVER;
      if (registration.type !== 'on' || registration.active) this.set(registration, true);
    }
    this.parameters.refresh();
  }

  /** Drops what had ended by `revision`. */
  purge(revision: number): void {
    for (const registration of this.#ended) if (registration.until <= revision) this.#drop(registration);
    this.#ended = this.#ended.filter(({ until }) => until > revision);
  }

  #isRevised(owner: Owner): boolean {
    return this.#revisions.isNew(owner) && !isEnded(owner);
  }

  #conflictOf(registration: Registration): BootwrightError | undefined {
    if (!('slot' in registration)) return undefined;
    const { latest } = this.#revisions;
    if (needsMatch(registration) && !registration.owner.awaitsCheck && !registration.slot.baseAt(latest))
      return nothingMatched(registration, this.slots);
    const rival = isBinding(registration) && rivalOf(registration, latest);
    if (!rival) return undefined;
    if (!this.#conflicts || !registration.owner.displaces(rival.owner)) return alreadyBound(registration, rival);
    this.#end(rival);
    this.#touched.push(rival.owner);
    return undefined;
  }

  /**
   * If nobody can have read what the registration changes, it joins the latest revision. Otherwise it needs a new one.
   */
  #mayHaveBeenRead(registration: Registration): boolean {
    if ('hook' in registration) return this.peekFilterFact(registration.hook) !== undefined;
    return registration.type !== 'bind' || !!registration.slot.node || !!registration.slot.extras;
  }

  #enter(registration: Registration, isRevised: boolean): void {
    const { owner } = registration;
    const before = this.#inForce(registration);
    registration.since = isRevised ? this.#revisions.latest : owner.since;
    registration.until = owner.until;
    if (isRevised) this.#added.push(registration);
    else if (isEnded(owner)) this.#ended.push(registration);
    this.set(registration, true);
    this.#edited(registration, before, isRevised);
  }

  #end(registration: Registration): void {
    const before = this.#inForce(registration);
    registration.until = this.#revisions.latest;
    this.#ended.push(registration);
    this.set(registration, true);
    if (registration.type === 'bind') registration.slot.more.formerOwner = registration.owner.name;
    this.#edited(registration, before, true);
  }

  #remove(registration: Registration, isRevised: boolean): void {
    const before = this.#inForce(registration);
    if (registration.type === 'on') silence(registration);
    this.#drop(registration);
    this.#edited(registration, before, isRevised);
  }

  #drop(registration: Registration): void {
    this.set(registration, false);
    const isOfClass =
      registration.type === 'on' && (registration.target as Slot).extras?.handlers?.delete(registration);
    if (!isOfClass) registration.owner.forget(registration);
  }

  #inForce(registration: Registration): Binding | undefined {
    return isBinding(registration) ? registration.slot.bindingAt(this.#revisions.latest) : undefined;
  }

  /** Notes what is different now that the registration has come or gone. `before` is the binding that was in force. */
  #edited(registration: Registration, before: Binding | undefined, isRevised: boolean): void {
    this.#touchedParameters ||= registration.type === 'parameters';
    if (registration.type === 'parameters') return;
    if (registration.type === 'decorateEach') return this.#touch(registration);
    if ('hook' in registration) return this.#touch(this.peekFilterFact(registration.hook));

    const { slot, type, owner } = registration;
    if (slot.extras && owner.name === undefined) this.#noteMatch(slot);
    if (type === 'decorate') {
      // A decorator on an alias may change the target's instance in place.
      let node = slot.nodeAt(this.#revisions.committed);
      while (node?.kind === 'alias' && (node = node.inputs[0])) this.#touchSlot(node.slot);
      return this.#touchSlot(slot);
    }
    if (type === 'contribute') this.#touchSlot(slot.more.list!);
    if (this.#inForce(registration) === before) return;
    if (type === 'bind') this.#touch(slot.extras?.presence);
    this.#redefined(slot, isRevised);
  }

  #redefined(slot: Slot, isRevised: boolean): void {
    this.#touchSlot(slot);
    const binding = slot.bindingAt(this.#revisions.latest);
    const declared = binding?.kind === 'class' ? wiringOf(binding.target)?.handlers : undefined;
    if (!declared && !slot.extras?.handlers) return;

    // `@on` handlers come and go with the class in force, so a rebind replaces them too.
    const handlers = (slot.more.handlers ??= new Set());
    for (const handler of handlers) {
      if (isEnded(handler)) continue;
      if (isRevised) this.#end(handler);
      else this.#remove(handler, false);
    }
    for (const it of declared ?? []) {
      const callee = { target: slot, method: it.method, owner: binding!.owner };
      const handler = newHandler(it.hook, callee, it, binding!.sequence);
      handlers.add(handler);
      this.#enter(handler, isRevised);
    }
  }

  #touchSlot(slot: Slot): void {
    if (slot.node) this.#touch(slot);
    this.#touch(slot.extras?.definition);
  }

  #touch(touched: Touched | undefined): void {
    if (touched) this.#touched.push(touched);
  }

  #notify(isRevised: boolean, by: Owner | undefined): void {
    if (this.#conflicts || (this.#touched.length === 0 && !this.#touchedParameters)) return;
    const touched = [...this.#touched, ...(this.#touchedParameters ? this.parameters.refresh() : [])];
    this.#touched = [];
    this.#touchedParameters = false;
    if (isRevised) this.#observer.retire(touched, by);
    else this.#observer.unlink(touched);
  }

  #noteMatch(slot: Slot): void {
    const { latest } = this.#revisions;
    if (!slot.baseAt(latest) && changesOf(slot, latest).some(needsMatch)) this.unmatched.add(slot);
    else this.unmatched.delete(slot);
  }
}
