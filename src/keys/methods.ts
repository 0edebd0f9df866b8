// Types about a service's methods.

export type AnyFunction = (...args: never) => unknown;
export type ArgumentsOf<F> = F extends (...args: infer A) => unknown ? A : never;
export type ResultOf<F> = F extends (...args: never) => infer R ? R : never;

/** The names of the members of `T` that fit signature `F`. */
export type MethodName<T, F = AnyFunction> = { [K in keyof T]-?: T[K] extends F ? K : never }[keyof T];
