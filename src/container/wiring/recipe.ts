import { isObject, isRecord, mustBe } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import type { Hook } from '../../hooks/hook.js';
import { brandOf, labelOf, nameOf, token, type Class, type KeyId, type Token } from '../../keys/key.js';
import { needsArguments } from '../../syntax/subclasses.js';

/** How long an instance is shared: app-wide, within one scope, or not at all. */
export type Lifetime = 'singleton' | 'scoped' | 'transient';

export type DependencyList = readonly unknown[] | Readonly<Record<string | symbol, unknown>>;

/** One use of dependencies: the constructor or factory, a method call, or an assignment. */
export interface Call {
  readonly deps: DependencyList;
  readonly member?: string | symbol;
  /** No list was given, so it is for the method's decorators to say, or else the method must take nothing. */
  readonly unlisted?: boolean;
  /** Sets a property that `member` names, or that has no name outside its class. */
  readonly assign?: (service: object, value: unknown) => void;
}

/** The part of a binding or blueprint that says what to call, and with what. */
export interface Recipe {
  readonly kind: string;
  readonly target: unknown;
  readonly deps: DependencyList | undefined;
  readonly steps: readonly Call[] | undefined;
}

/** What decorators declare about a class. Other installed copies read this shape, so it must not change. */
export interface ClassWiring {
  readonly lifetime: Lifetime | undefined;
  readonly handlers: ReadonlyArray<{ hook: Hook; method: string | symbol; priority?: number; once?: boolean }>;
  constructorDeps(): DependencyList | undefined;
  methodDeps(method: string | symbol, isStatic: boolean): DependencyList | undefined;
  steps(): readonly Call[];
}

export const RESOLVER: Token<unknown> = /* @__PURE__ */ token('bootwright.resolver');
export const APP_STATUS: Token<unknown> = /* @__PURE__ */ token('bootwright.status');
export const APP_CONTROL: Token<unknown> = /* @__PURE__ */ token('bootwright.control');
/** Where in a class's metadata object the function that gives its {@link ClassWiring} is kept. */
export const CLASS_WIRING: symbol = Symbol.for('bootwright.classWiring');

const RESOLVER_ONLY = [RESOLVER];

/** Whether the library itself answers for the key. Such a key is left out of listings and drawings. */
export function isBuiltIn(id: KeyId): boolean {
  return id === RESOLVER.name || id === APP_STATUS.name || id === APP_CONTROL.name;
}

export function wiringOf(type: unknown): ClassWiring | undefined {
  const key = (Symbol as { metadata?: symbol }).metadata;
  const metadata = key && isObject(type) ? type[key] : undefined;
  const describe = isObject(metadata) ? metadata[CLASS_WIRING] : undefined;
  return (describe as ((type: unknown) => ClassWiring) | undefined)?.(type);
}

/** Checks a dependency list, and copies it so that later changes by its author do not count. */
export function listOf(deps: unknown, id: KeyId, member?: string | symbol): DependencyList {
  if (!Array.isArray(deps) && !isRecord(deps)) {
    throw mustBe(`The dependencies of ${placeOf(id, member)}`, 'an array or a record', deps);
  }
  const list: DependencyList = Array.isArray(deps) ? deps.slice() : { ...deps };
  const values = valuesOf(list);
  const wrong = values.findIndex(isNoDependency);
  if (wrong === -1) return list;
  const place = Array.isArray(list) ? wrong + 1 : `"${String(Reflect.ownKeys(list)[wrong])}"`;
  const expected = 'a class, a token or a descriptor such as value(x)';
  throw mustBe(`Dependency ${place} of ${placeOf(id, member)}`, expected, values[wrong]);
}

function placeOf(id: KeyId, member: string | symbol | undefined): string {
  return member === undefined ? labelOf(id) : `${labelOf(id)}.${String(member)}`;
}

function isNoDependency(dep: unknown): boolean {
  const brand = brandOf(dep);
  return typeof dep !== 'function' && brand !== 'token' && brand !== 'descriptor';
}

export function valuesOf(deps: DependencyList): readonly unknown[] {
  return Array.isArray(deps) ? deps : Reflect.ownKeys(deps).map((name): unknown => Reflect.get(deps, name));
}

/** The arguments of a call, which it takes off the front of the values of all calls' dependencies. */
export function takeArguments({ deps }: Call, all: unknown[]): unknown[] {
  const values = all.splice(0, valuesOf(deps).length);
  if (Array.isArray(deps)) return values;
  return [Object.fromEntries(Reflect.ownKeys(deps).map((name, index) => [name, values[index]]))];
}

/** The dependencies of a recipe's constructor or factory, or `undefined` when nothing declares them. */
export function declaredDeps({ kind, target, deps }: Recipe): DependencyList | undefined {
  if (deps) return deps;
  if (kind === 'factory' || kind === 'asyncFactory') return RESOLVER_ONLY;
  if (kind !== 'class') return [];

  const type = target as Class & { inject?: unknown };
  const own = Object.hasOwn(type, 'inject');
  const decorated = own ? undefined : wiringOf(type)?.constructorDeps();
  if (decorated) return decorated;
  if (type.inject === undefined) return needsArguments(type) ? undefined : [];
  const inject = listOf(type.inject, type);
  // A list written for the parent cannot serve a constructor that takes more.
  return own || type.length <= (Array.isArray(inject) ? inject.length : 1) ? inject : undefined;
}

export function requireDeps(recipe: Recipe): DependencyList {
  const deps = declaredDeps(recipe);
  if (deps) return deps;
  const name = nameOf(recipe.target as Class);
  const message = `The constructor of ${name} takes parameters, but its dependencies are not known.`;
  const advice = `List them with toClass(${name}, [...]), in "static inject = [...]" or with @injectable.`;
  throw new BootwrightError('UNKNOWN_DEPENDENCIES', `${message} ${advice}`);
}

/** The constructor or factory call, then what follows it. `undefined` when one positional call is all. */
export function callsOf(recipe: Recipe, deps: DependencyList): readonly Call[] | undefined {
  const wiring = recipe.kind === 'class' ? wiringOf(recipe.target) : undefined;
  const decorated = wiring?.steps();
  if (Array.isArray(deps) && !recipe.steps && !decorated?.length) return undefined;
  const steps = (recipe.steps ?? []).map((step) => {
    if (!step.unlisted || recipe.kind !== 'class') return step;
    const member = step.member!;
    const declared = wiring?.methodDeps(member, false);
    if (declared) return { member, deps: declared };
    const type = recipe.target as Class;
    expectNoParameters(type, member, Reflect.get(type.prototype as object, member));
    return step;
  });
  return [{ deps }, ...(decorated ?? []), ...steps];
}

export function expectNoParameters(id: KeyId, member: string | symbol, method: unknown): void {
  if (typeof method !== 'function' || method.length === 0) return;
  const message = `${placeOf(id, member)}() takes parameters, but its dependencies are not known. List them: thenCall(method, [...]).`;
  throw new BootwrightError('UNKNOWN_DEPENDENCIES', message);
}

/** The dependencies of all calls, in the order in which their values are shared out. */
export function flatten(deps: DependencyList, calls: readonly Call[] | undefined): readonly unknown[] {
  return calls ? calls.flatMap((call) => valuesOf(call.deps)) : valuesOf(deps);
}
