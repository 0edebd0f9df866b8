// `make` and `call`: one-off uses of a class or function, with the caller's arguments mixed in.

import { invalid, isObject, isRecord, mustBe } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { didYouMean } from '../../errors/suggest.js';
import { isClass } from '../../keys/classes.js';
import { isDescriptor, value } from '../../keys/descriptors.js';
import { brandOf, idOf, labelOf, type Class, type KeyId } from '../../keys/key.js';
import { constant } from '../graph/linker.js';
import { about, notBound, notYetBuilt, trespass, via } from '../wiring/messages.js';
import { Binding, Fact, Node, Slot } from '../wiring/model.js';
import {
  callsOf,
  declaredDeps,
  flatten,
  listOf,
  requireDeps,
  takeArguments,
  valuesOf,
  wiringOf,
} from '../wiring/recipe.js';
import type { DependencyList, Recipe } from '../wiring/recipe.js';
import { invoke } from './invoke.js';
import { Request } from './request.js';
import type { Site } from './site.js';
import { viewFrom } from './view.js';

/** Resolves one dependency as a site sees it. */
export type Get = (site: Site, dep: unknown) => unknown;

/** The method by which a container asks its parent to `make`. Other installed copies call it, so it must not change. */
export const MAKE_FOR_CHILD: unique symbol = Symbol.for('bootwright.makeForChild');

interface MakingParent {
  [MAKE_FOR_CHILD](id: KeyId, args: unknown[]): [unknown] | undefined;
}

export function make(get: Get, site: Site, what: unknown, args: unknown[]): unknown {
  site.engine.assertOpen(site.scope);
  const request = new Request(site);
  const aliases: Node[] = [];
  try {
    const recipe = recipeFor(site, request, what, args, aliases);
    return recipe instanceof Binding ? build(get, site, request, recipe, args) : recipe[0];
  } catch (error) {
    throw error instanceof BootwrightError && aliases.length > 0 ? via(error, aliases) : error;
  }
}

/**
 * What a child's `make` gets for a key that is bound here, boxed. It gets nothing if the binding is private, has no
 * class or factory, or says no more than the class does itself. The child then builds the class, with its own services.
 */
export function makeForChild(get: Get, site: Site, id: KeyId, args: unknown[]): [unknown] | undefined {
  site.engine.assertOpen(site.scope);
  const { revision } = viewFrom(site);
  const slot = site.slots.peek(id);
  const binding = slot?.bindingAt(revision);
  if (!binding) return (site.engine.linker.parent as Partial<MakingParent> | undefined)?.[MAKE_FOR_CHILD]?.(id, args);
  const { kind, target, deps, steps } = site.slots.behindAliases(slot!, revision)?.bindingAt(revision) ?? binding;
  const isPlain = target === id && !deps && !steps && !slot!.extras?.decorators?.at(revision).length;
  return isPlain || slot!.baseAt(revision)!.private || !['class', 'factory', 'alias'].includes(kind)
    ? undefined
    : [make(get, site, id, args)];
}

function build(get: Get, site: Site, request: Request, binding: Binding, args: unknown[]): unknown {
  const { engine } = site;
  const { slot, owner } = binding;
  const enough = binding.kind === 'class' && args.length >= (binding.target as Class).length && args.length > 0;
  const deps = withArguments(slot.id, enough ? (declaredDeps(binding) ?? []) : requireDeps(binding), args);

  const node = new Node(slot, binding.kind, binding.target);
  node.binding = binding;
  node.calls = callsOf(binding, deps);
  node.decorators = slot.extras?.decorators?.at(request.revision);
  const own = site.as(owner.module);
  const all = flatten(deps, node.calls);
  try {
    node.inputs = engine.stack.enter(request, () => all.map((dep) => constant(get(own, dep))));
  } catch (error) {
    throw error instanceof BootwrightError ? via(error, [node]) : error;
  }
  // Its inputs are plain values by now, so its edges, which order disposal, are given separately.
  node.uses = new Set(all.flatMap((dep) => site.slots.peek(isDescriptor(dep) && 'id' in dep ? dep.id : dep) ?? []));
  return request.produce(node);
}

export function call(get: Get, site: Site, callee: unknown, given: unknown, args: unknown[]): unknown {
  site.engine.assertOpen(site.scope);
  const { id, holder, member, declared } = calleeOf(get, site, callee);
  const method = member === undefined ? callee : holder?.[member];
  const count = typeof method === 'function' ? method.length : 0;
  const listed = given === undefined ? declared() : listOf(given, id, member);
  if (!listed && count > args.length) {
    const message = `The dependencies of ${labelOf(id)} are not known. List them: call(target, [...]).`;
    throw new BootwrightError('UNKNOWN_DEPENDENCIES', message);
  }
  const deps = withArguments(id, listed ?? [], args);
  const values = takeArguments(
    { deps },
    valuesOf(deps).map((dep) => get(site, dep)),
  );
  return member === undefined
    ? (callee as (...args: unknown[]) => unknown)(...values)
    : invoke({ id }, holder, member, values);
}

interface Callee {
  readonly id: KeyId;
  readonly holder?: Record<PropertyKey, unknown>;
  readonly member?: string | symbol;
  declared(this: void): DependencyList | undefined;
}

function calleeOf(get: Get, site: Site, callee: unknown): Callee {
  if (typeof callee === 'function' && !isClass(callee)) return { id: callee as Class, declared: () => undefined };
  if (!Array.isArray(callee) || callee.length !== 2) {
    throw mustBe('What call() runs', "a function or a [key, 'method'] pair (classes are built with make)", callee);
  }
  const [subject, member] = callee as [unknown, string | symbol];
  const isStatic = typeof subject === 'function' && member in subject && !(member in Object(subject.prototype));
  const isInstance = isObject(subject) && typeof subject !== 'function' && brandOf(subject) === undefined;
  const holder = Object(isStatic || isInstance ? subject : get(site, subject)) as Record<PropertyKey, unknown>;
  const type = (isStatic ? holder : holder.constructor) as Class | undefined;
  const id = isInstance || isDescriptor(subject) ? (type ?? 'object') : idOf(subject);
  return { id, holder, member, declared: () => wiringOf(type)?.methodDeps(member, isStatic) };
}

/**
 * The binding of a key, or one made up for a blueprint or an unbound class, or else the instance that the parent made,
 * boxed. The aliases on the way join `aliases`.
 */
function recipeFor(site: Site, request: Request, what: unknown, args: unknown[], aliases: Node[]): Binding | [unknown] {
  const { slots } = site.engine.wiring;
  if (brandOf(what) === 'blueprint') return unbound(site, what as Recipe);
  for (let id = idOf(what); ;) {
    const isBound = request.has(id);
    const binding = isBound ? slots.peek(id)?.bindingAt(request.revision) : undefined;
    if (!binding) {
      const parent = isBound ? (site.engine.linker.parent as Partial<MakingParent>) : undefined;
      const made = parent?.[MAKE_FOR_CHILD]?.(id, args);
      if (made) return made;
      if (typeof id !== 'function')
        throw isBound
          ? about(id, 'INVALID_ARGUMENT', 'is bound in the parent, which has no class or factory for make() to run')
          : notBound(id, slots);
      return unbound(site, { kind: 'class', target: id, deps: undefined, steps: undefined });
    }
    const { slot, kind } = binding;
    const base = slot.baseAt(request.revision)!;
    const refusal = base.private && trespass(id, base.owner, site.owner);
    if (refusal) throw refusal;
    request.read((slot.more.definition ??= new Fact(id, () => slot.registrations)));
    if (kind === 'class' || kind === 'factory') return binding;
    if (kind === 'asyncFactory' || kind === 'import') throw notYetBuilt(id);
    if (kind !== 'alias' || aliases.some((alias) => alias.slot === slot))
      throw about(id, 'INVALID_ARGUMENT', 'has no class or factory for make() to run');
    aliases.push(Object.assign(new Node(slot, kind), { binding }));
    id = binding.target as KeyId;
  }
}

function unbound(site: Site, { target, deps, steps }: Recipe): Binding {
  return Object.assign(new Binding('bind', new Slot(target as Class), site.owner), {
    kind: 'class',
    target,
    deps,
    steps,
  });
}

/** In an array, the arguments fill each `arg()` in turn and the rest follow. A record takes overrides by name. */
function withArguments(id: KeyId, deps: DependencyList, args: unknown[]): DependencyList {
  const isArg = (dep: unknown): boolean => isDescriptor(dep) && dep.kind === 'arg';
  if (Array.isArray(deps)) {
    const wanted = deps.filter(isArg).length;
    if (args.length < wanted)
      throw invalid(`${labelOf(id)} takes ${wanted} argument(s) from its caller, but got ${args.length}.`);
    if (args.length === 0) return deps;
    const rest = args.map(value);
    return [...deps.map((dep: unknown) => (isArg(dep) ? rest.shift() : dep)), ...rest];
  }
  const [overrides = {}] = args;
  if (!isRecord(overrides) || args.length > 1)
    throw mustBe(`The arguments for ${labelOf(id)}`, 'one record, by name', overrides);
  const names = Reflect.ownKeys(deps);
  const unknown = Reflect.ownKeys({ ...overrides }).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const hint = didYouMean(String(unknown), Object.keys(deps));
    throw invalid(`${labelOf(id)} has no dependency named "${String(unknown)}".${hint}`);
  }
  const entries = names.map((name) => {
    if (Object.hasOwn(overrides, name)) return [name, value(Reflect.get(overrides, name))] as const;
    const dep: unknown = Reflect.get(deps, name);
    if (isArg(dep)) throw invalid(`${labelOf(id)} takes "${String(name)}" from its caller, but did not get it.`);
    return [name, dep] as const;
  });
  return Object.fromEntries(entries);
}
