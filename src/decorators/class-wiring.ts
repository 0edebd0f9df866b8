import 'reflect-metadata';
import { listOf, type Call, type ClassWiring, type DependencyList } from '../container/wiring/recipe.js';
import { isRecord, mustBe } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';
import { value } from '../keys/descriptors.js';
import { brandOf, nameOf, type Class } from '../keys/key.js';
import { optionalParameters } from '../syntax/signature.js';
import { argumentUseOf } from '../syntax/subclasses.js';
import { ownDeclarations, type Choice, type Injection, type Member } from './declarations.js';

/** What compilers emit for interfaces, unions, primitives and the like. None of them names a service. */
const USELESS = new Set<unknown>([Object, String, Number, Boolean, Symbol, BigInt, Array, Function, Promise]);

const known = new WeakMap<Class, ClassWiring>();

/** What the decorators of a class and its parents amount to. Dependencies are worked out when they are needed. */
export function classWiring(type: Class): ClassWiring {
  let wiring = known.get(type);
  if (wiring) return wiring;
  const lineage: Class[] = [];
  for (let at: unknown = type; typeof at === 'function' && at !== Function.prototype; at = Object.getPrototypeOf(at))
    lineage.push(at as Class);
  const eldestFirst = lineage.toReversed().flatMap((owner) => ownDeclarations(owner) ?? []);
  const handlers = eldestFirst.flatMap((declarations) => declarations.handlers);

  wiring = {
    lifetime: eldestFirst.findLast(({ lifetime }) => lifetime)?.lifetime,
    handlers: handlers.filter(
      (it) => it === handlers.findLast(({ hook, method }) => hook.name === it.hook.name && method === it.method),
    ),
    constructorDeps: () => constructorDeps(lineage),
    methodDeps: (method, isStatic) => methodDeps(lineage, method, isStatic),
    steps: () => steps(lineage),
  };
  known.set(type, wiring);
  return wiring;
}

/** The nearest class that says anything about construction decides; a parent's list never feeds a new constructor. */
function constructorDeps(lineage: readonly Class[]): DependencyList | undefined {
  for (const owner of lineage) {
    const declarations = ownDeclarations(owner);
    if (Object.hasOwn(owner, 'inject')) return undefined;
    if (declarations?.deps) return listOf(declarations.deps, owner);
    if (argumentUseOf(owner) !== 'own' && !declarations?.parameters.has(undefined)) continue;
    // A parent that knows nothing of us, such as EventEmitter, is judged as it is without decorators.
    if (!declarations && owner !== lineage[0]) return undefined;
    return parameterDeps(owner, owner, undefined, declarations?.parameters.get(undefined));
  }
  return [];
}

function methodDeps(lineage: readonly Class[], method: Member, isStatic: boolean): DependencyList | undefined {
  const holderOf = (owner: Class): object => (isStatic ? owner : (owner.prototype as object));
  const owner = lineage.find((candidate) => Object.hasOwn(holderOf(candidate), method));
  const declarations = owner && ownDeclarations(owner);
  const choices = declarations?.[isStatic ? 'staticParameters' : 'parameters'].get(method);
  const hasTypes = owner && Reflect.hasOwnMetadata('design:paramtypes', holderOf(owner), method);
  return owner && (choices || hasTypes) ? parameterDeps(owner, holderOf(owner), method, choices) : undefined;
}

/** Properties first, so that setter methods can count on them. */
function steps(lineage: readonly Class[]): Call[] {
  const injections = new Map<unknown, readonly [Class, Injection]>();
  for (const owner of lineage.toReversed()) {
    for (const [key, injection] of ownDeclarations(owner)?.injections ?? []) injections.set(key, [owner, injection]);
  }
  const calls = [...injections.values()].map(([owner, injection]) => stepFor(owner, injection));
  return [...calls.filter(({ assign }) => assign), ...calls.filter(({ assign }) => !assign)];
}

function stepFor(owner: Class, { member, choice, assign }: Injection): Call {
  const place = `${nameOf(owner)}.${String(member)}`;
  const prototype = owner.prototype as object;
  if (assign) {
    const emitted = Reflect.hasOwnMetadata('design:type', prototype, member);
    const type: unknown = Reflect.getOwnMetadata('design:type', prototype, member);
    return {
      member,
      assign,
      deps: [choice.length > 0 ? chosen(choice[0], place) : inferred(place, emitted, type, '@inject(Key)')],
    };
  }
  if (choice.length === 0)
    return { member, deps: parameterDeps(owner, prototype, member, ownDeclarations(owner)?.parameters.get(member)) };
  const [given] = choice;
  const isList = Array.isArray(given) || (isRecord(given) && brandOf(given) === undefined);
  return { member, deps: isList ? listOf(given, owner, member) : [chosen(given, place)] };
}

function parameterDeps(
  owner: Class,
  holder: object,
  method: Member | undefined,
  choices = new Map<number, Choice>(),
): unknown[] {
  const callable = method === undefined ? owner : (Reflect.get(holder, method) as () => unknown);
  const types = Reflect.getOwnMetadata('design:paramtypes', holder, method!) as unknown[] | undefined;
  const optional = optionalParameters(callable, types?.length);
  const count = Math.max(optional.lastIndexOf(false), ...choices.keys()) + 1;
  const explicit = `@inject(Key) on the parameter, or ${method === undefined ? '@injectable({ deps: [...] })' : 'list the dependencies'}`;

  return Array.from({ length: count }, (_, index) => {
    const place = `parameter ${index + 1} of ${method === undefined ? `the constructor of ${nameOf(owner)}` : `${nameOf(owner)}.${String(method)}()`}`;
    const choice = choices.get(index);
    if (choice?.length) return chosen(choice[0], place);
    return (optional[index] ?? true) && !choice
      ? value(undefined)
      : inferred(place, types !== undefined, types?.[index], explicit);
  });
}

function chosen(dependency: unknown, place: string): unknown {
  const isKey = typeof dependency === 'function' || typeof dependency === 'string' || typeof dependency === 'symbol';
  if (isKey || brandOf(dependency) === 'token' || brandOf(dependency) === 'descriptor') return dependency;
  throw mustBe(`The argument of @inject on ${place}`, 'a key or a descriptor', dependency);
}

function inferred(place: string, emitted: boolean, type: unknown, explicit: string): unknown {
  if (typeof type === 'function' && !USELESS.has(type)) return type;
  const reason = !emitted
    ? 'the tool that compiled it emitted no emitDecoratorMetadata there (the bootwright command does once @swc/core is installed, and tsc for what is decorated; tsx, esbuild and standard decorators never do)'
    : typeof type === 'function'
      ? `its type was emitted as ${type.name}, which names no service (an interface, a union, a primitive or a circular import looks like that)`
      : 'its type was emitted as undefined, as happens in a circular import';
  throw new BootwrightError(
    'UNKNOWN_DEPENDENCIES',
    `Cannot tell what to inject into ${place}: ${reason}. Write ${explicit}.`,
  );
}
