import type { ClassWiring, DependencyList, Lifetime } from '../container/wiring/recipe.js';

export type Member = string | symbol;

/** What was passed to `@inject`. It is empty for `@inject()`, which differs from a circular import's `undefined`. */
export type Choice = readonly [dependency?: unknown];

export interface Injection {
  readonly member: Member;
  readonly choice: Choice;
  /** Set for a property, and missing for a method. */
  readonly assign: ((service: object, value: unknown) => void) | undefined;
}

/** What the decorators of one class said. Those of its parents stay with them. */
export interface Declarations {
  deps?: DependencyList | undefined;
  lifetime?: Lifetime | undefined;
  /** By method, or `undefined` for the constructor, and then by position. */
  readonly parameters: Map<Member | undefined, Map<number, Choice>>;
  readonly staticParameters: Map<Member | undefined, Map<number, Choice>>;
  /** By name; a `#private` member has a key of its own, since a subclass cannot override it. */
  readonly injections: Map<unknown, Injection>;
  readonly handlers: Array<ClassWiring['handlers'][number]>;
}

export type Metadata = Record<symbol, unknown>;

const DECLARATIONS = Symbol.for('bootwright.declarations');

// Compilers give standard decorators a metadata object only where this symbol exists, and Node 20 lacks it.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

/** A class's own metadata object. Legacy decorators get none from the language, so it is made as the standard would. */
export function metadataOf(type: object): Metadata {
  const holder = type as Record<symbol, Metadata | undefined>;
  if (!Object.hasOwn(type, METADATA) || !holder[METADATA]) {
    const value = Object.create(holder[METADATA] ?? null) as Metadata;
    Object.defineProperty(type, METADATA, { value, configurable: true, writable: true });
  }
  return holder[METADATA]!;
}

export function declarationsIn(metadata: Metadata): Declarations {
  if (!Object.hasOwn(metadata, DECLARATIONS)) {
    const empty: Declarations = {
      parameters: new Map(),
      staticParameters: new Map(),
      injections: new Map(),
      handlers: [],
    };
    metadata[DECLARATIONS] = empty;
  }
  return metadata[DECLARATIONS] as Declarations;
}

export function ownDeclarations(type: object): Declarations | undefined {
  const metadata = Object.hasOwn(type, METADATA) ? (type as Record<symbol, Metadata | undefined>)[METADATA] : undefined;
  return metadata && Object.hasOwn(metadata, DECLARATIONS) ? declarationsIn(metadata) : undefined;
}
