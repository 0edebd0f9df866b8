// Each decorator works in both dialects: TypeScript's legacy one, and the standard.

import type { Given, Listed } from '../container/builder.js';
import type { HandlerOptions } from '../container/listening.js';
import { CLASS_WIRING, type DependencyList, type Lifetime } from '../container/wiring/recipe.js';
import { aBoolean, aNumber, expectOptions, invalid, isObject, isRecord } from '../errors/arguments.js';
import { expectHook, type HandlerFor, type Hook } from '../hooks/hook.js';
import type { Descriptor } from '../keys/descriptors.js';
import type { Class, Key } from '../keys/key.js';
import { classWiring } from './class-wiring.js';
import {
  declarationsIn,
  metadataOf,
  type Choice,
  type Declarations,
  type Injection,
  type Member,
  type Metadata,
} from './declarations.js';

/** What a decorator was put on. */
interface Target {
  readonly declarations: Declarations;
  readonly kind: 'class' | 'parameter' | 'method' | 'property' | 'other';
  readonly member: Member | undefined;
  readonly isStatic: boolean;
  readonly isPrivate: boolean;
  readonly position?: number;
  readonly assign?: Injection['assign'];
}

/** Whether a field of type `F` can take a `T`. It may be narrower, as a literal is, but must allow a missing service. */
type Takes<F, T> = [T] extends [F]
  ? unknown
  : unknown extends T
    ? unknown
    : undefined extends T
      ? never
      : [F] extends [T]
        ? unknown
        : never;

/** Fields are checked against `T`, but for the private ones of the legacy dialect, which no type can see. */
interface Injector<T> {
  <O extends object, M extends Member>(
    target: O,
    member: M & (M extends keyof O ? Takes<O[M], T> : unknown),
    descriptor?: undefined,
  ): void;
  (target: object, member: Member | undefined, positionOrDescriptor: number | PropertyDescriptor): void;
  <O, F>(
    value: unknown,
    context: (ClassFieldDecoratorContext<O, F> | ClassAccessorDecoratorContext<O, F>) & Takes<F, T>,
  ): void;
  (value: unknown, context: ClassMethodDecoratorContext | ClassSetterDecoratorContext): void;
}

interface Listening<F> {
  <M extends F>(target: object, member: Member, descriptor: TypedPropertyDescriptor<M>): void;
  (method: F, context: ClassMethodDecoratorContext): void;
}

/**
 * Marks a class, which makes tsc emit its constructor's types. `deps` lists the dependencies instead.
 * `lifetime` holds unless a binding says otherwise. Subclasses inherit both.
 */
export function injectable(options?: { lifetime?: Lifetime }): (type: Class, context?: ClassDecoratorContext) => void;
export function injectable<const D extends Listed>(options: {
  deps: D;
  lifetime?: Lifetime;
}): (type: Class<unknown, Given<D>>, context?: ClassDecoratorContext) => void;
export function injectable(options?: { deps?: DependencyList; lifetime?: Lifetime }): (...args: never) => void {
  if (typeof options === 'function') throw invalid('@injectable needs its parentheses: @injectable().');
  expectOptions('@injectable()', options, {
    deps: ['an array or a record', (deps) => Array.isArray(deps) || isRecord(deps)],
    lifetime: [
      '"singleton", "scoped" or "transient"',
      (name) => name === 'singleton' || name === 'scoped' || name === 'transient',
    ],
  });
  return (...args: unknown[]) => {
    const { kind, declarations } = targetOf(args);
    if (kind !== 'class') throw invalid('@injectable goes on a class.');
    declarations.deps = options?.deps;
    declarations.lifetime = options?.lifetime;
  };
}

/**
 * Injects a parameter, a property or a setter method; a method may take a whole list. Properties are
 * set after construction, and methods called after that. Without an argument, the emitted type is the key.
 */
export function inject<T = unknown>(...choice: [dependency?: Key<T> | Descriptor<T> | Listed]): Injector<NoInfer<T>> {
  if (choice.length > 1) throw invalid('@inject needs its parentheses, and takes at most one argument.');
  return (...args: unknown[]) => {
    const { kind, declarations, member, isStatic, isPrivate, position, assign } = targetOf(args);
    if (kind === 'parameter') {
      const parameters = isStatic && member !== undefined ? declarations.staticParameters : declarations.parameters;
      parameters.set(member, (parameters.get(member) ?? new Map<number, Choice>()).set(position!, choice));
    } else if (!isStatic && (kind === 'property' || (kind === 'method' && !isPrivate))) {
      declarations.injections.set(isPrivate ? {} : member, { member: member!, choice, assign });
    } else throw invalid('@inject goes on a parameter, an instance property or a public instance method.');
  };
}

/** Makes a method a handler wherever its class is bound. Like `[key, 'method']`, it builds nothing until dispatch. */
export function on<H extends Hook>(hook: H, options?: HandlerOptions): Listening<HandlerFor<H>> {
  expectHook(hook);
  expectOptions('@on()', options, { priority: aNumber, once: aBoolean });
  return (...args: unknown[]) => {
    const { kind, declarations, member, isStatic, isPrivate } = targetOf(args);
    if (kind !== 'method' || isStatic || isPrivate) throw invalid('@on goes on a public instance method.');
    declarations.handlers.push({ ...options, hook, method: member! });
  };
}

function targetOf([first, second, third]: unknown[]): Target {
  return isObject(second)
    ? standardTarget(second as unknown as DecoratorContext)
    : legacyTarget(first as object, second as Member | undefined, third);
}

function standardTarget(context: DecoratorContext): Target {
  if (!context.metadata)
    throw invalid('This compiler gives decorators no context.metadata. TypeScript does from version 5.2.');
  const declarations = declare(context.metadata as Metadata);
  if (context.kind === 'class')
    return { declarations, kind: 'class', member: undefined, isStatic: false, isPrivate: false };
  const place = { declarations, member: context.name, isStatic: context.static, isPrivate: context.private };
  if (context.kind === 'method' || context.kind === 'getter')
    return { ...place, kind: context.kind === 'method' ? 'method' : 'other' };
  return { ...place, kind: 'property', assign: (service, value) => context.access.set(service, value) };
}

function legacyTarget(holder: object, member: Member | undefined, detail: unknown): Target {
  const isStatic = typeof holder === 'function';
  const declarations = declare(metadataOf(isStatic ? holder : holder.constructor));
  const place = { declarations, member, isStatic, isPrivate: false };
  if (typeof detail === 'number') return { ...place, kind: 'parameter', position: detail };
  if (member === undefined) return { ...place, kind: 'class' };
  if (isObject(detail) && typeof detail.value === 'function') return { ...place, kind: 'method' };
  if (isObject(detail) && detail.get && !detail.set) return { ...place, kind: 'other' };
  return {
    ...place,
    kind: 'property',
    assign: (service, value) => ((service as Record<Member, unknown>)[member] = value),
  };
}

function declare(metadata: Metadata): Declarations {
  metadata[CLASS_WIRING] = classWiring;
  return declarationsIn(metadata);
}
