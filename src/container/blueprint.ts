import { aFunction, aRecord, expect, invalid, isRecord, mustBe } from '../errors/arguments.js';
import type { Dependencies } from '../keys/descriptors.js';
import { nameOf, type KeyId } from '../keys/key.js';
import type { ArgumentsOf, MethodName } from '../keys/methods.js';
import { declaredDeps, listOf, type Call, type Lifetime, type Recipe } from './wiring/recipe.js';

/** The arguments of `thenCall`: a method of `T`, and its dependencies unless it has none or decorators give them. */
export type ThenCall<T> = unknown extends T
  ? [method: string | symbol, deps?: Dependencies<unknown[]>]
  : { [M in MethodName<T>]: [method: M, deps?: Dependencies<ArgumentsOf<T[M]>>] }[MethodName<T>];

/** A definition as data, for `toBlueprint`, `bindAll` and `make`. Each method returns a changed copy. */
export interface Blueprint<T, A extends unknown[] = never> {
  readonly bootwright: 'blueprint';
  /** Carries `T` for the compiler; never set. */
  readonly type?: [T];
  /** Replaces or adds named dependencies. */
  with(overrides: [A] extends [never] ? never : Partial<Exclude<Dependencies<A>, readonly unknown[]>>): Blueprint<T, A>;
  /** Adds a method call that follows construction. */
  thenCall(...call: [A] extends [never] ? never : ThenCall<T>): Blueprint<T, A>;
  transient(): Blueprint<T, A>;
  scoped(): Blueprint<T, A>;
}

/** A blueprint as it is at run time. Other installed copies read this shape, so it must not change. */
export interface BlueprintData extends Recipe {
  readonly lifetime: Lifetime | undefined;
}

/** Describes how to build a class, without binding it. */
export function blueprint<T, A extends unknown[]>(
  type: new (...args: A) => T,
  deps?: NoInfer<Dependencies<A>>,
): Blueprint<T, A> {
  expect('The class of a blueprint', aFunction, type);

  const from = (data: BlueprintData): Blueprint<T, A> =>
    Object.freeze({
      ...data,
      bootwright: 'blueprint',
      with(overrides: unknown) {
        expect('The overrides of a blueprint', aRecord, overrides);
        const present = declaredDeps(data) ?? [];
        if (!isRecord(present) && present.length > 0)
          throw invalid(`with() needs named dependencies, but those of ${nameOf(type)} are an array.`);
        return from({ ...data, deps: Object.assign({}, present, listOf(overrides, type)) });
      },
      thenCall: (...[method, given]: unknown[]) => from({ ...data, steps: withStep(data, method, given, type) }),
      transient: () => from({ ...data, lifetime: 'transient' }),
      scoped: () => from({ ...data, lifetime: 'scoped' }),
    });
  return from({
    kind: 'class',
    target: type,
    deps: deps && listOf(deps, type),
    steps: undefined,
    lifetime: undefined,
  });
}

/** A recipe's steps, and one more method call. */
export function withStep({ steps = [] }: Recipe, member: unknown, deps: unknown, id: KeyId): Call[] {
  if (typeof member !== 'string' && typeof member !== 'symbol')
    throw mustBe('The method of thenCall()', 'a name', member);
  return [...steps, { member, deps: listOf(deps ?? [], id, member), unlisted: deps === undefined }];
}
