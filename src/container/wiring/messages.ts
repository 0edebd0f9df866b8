// The errors of wiring and resolution that more than one part raises.

import { BootwrightError, inModule, type ErrorCode } from '../../errors/error.js';
import { isError, messageOf } from '../../errors/thrown.js';
import { didYouMean, Vocabulary } from '../../errors/suggest.js';
import { labelOf, nameOf, type KeyId } from '../../keys/key.js';
import { OVERRIDING, type Node, type Owner, type Slot } from './model.js';
import { pathsOf } from './trees.js';
import type { Slots } from './slots.js';

/** A failure and the keys that led to it. The route grows as the error passes each consumer. */
interface Route {
  readonly code: ErrorCode;
  readonly summary: string;
  readonly path: readonly KeyId[];
  /** How many keys were dropped from the middle of `path`. */
  readonly omitted?: number | undefined;
  readonly fix?: string | undefined;
  readonly module?: string | undefined;
  readonly cause?: unknown;
}

const routes = new WeakMap<object, Route>();
const unmatchedKeys = new WeakMap<object, KeyId>();
const parameterPaths = new WeakMap<object, Vocabulary>();
const SHOWN_STEPS = 6;
/** Each consumer copies the path, so one that grew without end would make a long async chain fail slowly. */
const LONG_PATH = 500;

function routed(route: Route): BootwrightError {
  const { code, summary, path, fix, module, cause } = route;
  const labels = (ids: readonly KeyId[]): string => ids.map(labelOf).join(' -> ');
  const hidden = path.length + (route.omitted ?? 0) - 2 * SHOWN_STEPS;
  const steps =
    hidden > 1
      ? `${labels(path.slice(0, SHOWN_STEPS))} -> (${hidden} more) -> ${labels(path.slice(-SHOWN_STEPS))}`
      : labels(path);
  const owner = module === undefined ? '' : ` ${inModule(module)}`;
  const lines = [summary, (path.length > 1 || owner) && `needed by  ${steps}${owner}`, fix].filter(Boolean);
  const error = new BootwrightError(code, lines.join('\n  '), { path: path.map(nameOf), module, cause });
  routes.set(error, route);
  return error;
}

/** The same failure, as seen from `consumers`. It is a new error, because overlapping requests share the old. */
export function via(error: BootwrightError, consumers: readonly Node[], module?: string): BootwrightError {
  const route: Route = routes.get(error) ?? { code: error.code, summary: error.message, path: [], cause: error.cause };
  const dropped = route.path.length === LONG_PATH ? 1 : 0;
  // A list shares its key with its members, and a parent's service with the parent's binding.
  const steps = consumers.filter(
    ({ kind, slot }, index) =>
      (kind !== 'list' && kind !== 'parent') || slot.id !== (consumers[index + 1]?.slot.id ?? route.path[0]),
  );
  const path = [...steps.map(({ slot }) => slot.id), ...route.path.toSpliced(LONG_PATH / 2, dropped)];
  return routed({
    ...route,
    path,
    omitted: (route.omitted ?? 0) + dropped,
    module: route.module ?? consumers.at(-1)?.module ?? module,
  });
}

/** Prepares an error about the node being built, whose key {@link buildFailure} puts on the route. */
export function ownFault(error: BootwrightError): BootwrightError {
  return routed({ ...routes.get(error)!, path: [] });
}

/** Prepares what a decorator of `module` threw while `node` was built, so that it names that module. */
export function decoratorFailure(cause: unknown, node: Node, module: string | undefined): BootwrightError {
  const inner = routes.get(cause as object);
  const route = inner ?? routes.get(buildFailure(cause, node))!;
  if (route.code === 'TOO_DEEP') return buildFailure(cause, node);
  return routed({ ...route, path: inner?.path ?? [], module: inner?.module ?? module });
}

/** What to throw when building `node` threw `cause`, in its own code or further down. */
export function buildFailure(cause: unknown, node: Node): BootwrightError {
  if (cause instanceof BootwrightError && cause.code === 'TOO_DEEP') return cause;
  if (cause instanceof BootwrightError && routes.has(cause)) return via(cause, [node]);
  const { id } = node.slot;
  const failure = { path: [id], module: node.module, cause };
  if (isStackOverflow(cause)) {
    const fix = 'Only singletons with declared dependencies can form chains of any length.';
    return routed({
      ...failure,
      code: 'TOO_DEEP',
      summary: `The call stack ran out while building ${labelOf(id)}.`,
      fix,
    });
  }
  return routed({ ...failure, code: 'BUILD_FAILED', summary: `Building ${labelOf(id)} failed: ${messageOf(cause)}` });
}

/** No regular expression here: compiling one with the stack nearly full aborts V8. */
function isStackOverflow(thrown: unknown): boolean {
  return isError(thrown) && (String(thrown.message).includes('call stack size') || thrown.name === 'InternalError');
}

/** An error about one key, whose message starts with that key. */
export function about(id: KeyId, code: ErrorCode, predicate: string, fix?: string): BootwrightError {
  return routed({ code, path: [id], summary: `${labelOf(id)} ${predicate}.`, fix });
}

/** An error about one of a module's settings. Its path ends in the setting's. */
export function badSetting(key: string, problem: string): BootwrightError {
  return routed({ code: 'INVALID_CONFIG', path: [key], summary: `The setting "${key}" ${problem}` });
}

export function notBound(id: KeyId, slots: Slots): BootwrightError {
  const summary = `Nothing is bound to ${labelOf(id)}.`;
  return routed({ code: 'NOT_BOUND', summary, path: [id], fix: bindingHint(id, slots) });
}

export function nothingMatched(change: { type: string; slot: Slot; owner: Owner }, slots: Slots): BootwrightError {
  const { type, slot, owner } = change;
  const message = `Nothing is bound to ${labelOf(slot.id)}, so there is nothing to ${type}${inModule(owner.name)}.`;
  const details = { path: [nameOf(slot.id)], module: owner.name };
  const error = new BootwrightError('NOTHING_MATCHED', `${message}\n  ${bindingHint(slot.id, slots)}`, details);
  unmatchedKeys.set(error, slot.id);
  return error;
}

/** The key, or the path of the parameter, whose absence is all that the error is about. */
export function missingIn(error: BootwrightError): KeyId | undefined {
  const isMissing = error.code === 'NOT_BOUND' || error.code === 'MISSING_PARAMETER';
  return isMissing ? (routes.get(error)?.path.at(-1) ?? error.path?.at(-1)) : unmatchedKeys.get(error);
}

function bindingHint(id: KeyId, slots: Slots): string {
  const extras = slots.peek(id)?.extras;
  if (extras?.formerOwner !== undefined) return `It belongs to module ${extras.formerOwner}, which is off.`;
  if (extras?.list?.extras?.members?.members.size) return 'It has contributions; ask for them with all(key).';
  const match = slots.lookalikeOf(id);
  if (!match || match.id === id) return 'Bind it first, or switch on the module that does.';
  const owner = inModule(match.base!.owner.name);
  if (typeof id === 'string') return `Did you mean ${labelOf(match.id)}${owner}?`;
  const kind = typeof id === 'function' ? 'class' : 'symbol';
  return `Another ${kind} of the same name is bound${owner}. Is its file loaded twice, or its package installed twice?`;
}

export function missingParameter(path: string, tree: Record<string, unknown>): BootwrightError {
  if (!parameterPaths.has(tree)) parameterPaths.set(tree, new Vocabulary(pathsOf(tree)));
  const fix =
    didYouMean(path, parameterPaths.get(tree)!).trim() || 'Set it in "parameters", or give param() a fallback.';
  return routed({ code: 'MISSING_PARAMETER', summary: `The parameter "${path}" is not set.`, path: [path], fix });
}

export function cycle(id: KeyId): BootwrightError {
  return about(id, 'CYCLE', 'depends on itself', 'Break the cycle by making one dependency lazy().');
}

export function captive(id: KeyId): BootwrightError {
  const fix = 'Make the consumer scoped, or let it open a scope of its own.';
  return about(id, 'CAPTIVE_SCOPE', 'is scoped, so a singleton cannot use it', fix);
}

/** If a singleton's build failed because it asked for the current scope, which is hidden from it, this says so. */
export function asCaptive(error: BootwrightError): BootwrightError {
  const { code, cause } = error;
  if (code !== 'BUILD_FAILED' || !(cause instanceof BootwrightError) || cause.code !== 'NO_SCOPE') return error;
  const summary = 'A singleton cannot use the current scope, since it outlives the request.';
  return routed({
    ...routes.get(error)!,
    code: 'CAPTIVE_SCOPE',
    summary,
    fix: 'Make it scoped, or declare what it needs.',
  });
}

export function notYetBuilt(id: KeyId): BootwrightError {
  const fix = 'Use getAsync(), lazyAsync() or an async hook, or mark the binding eager().';
  return about(id, 'ASYNC_SERVICE', 'is async, but is reached synchronously before it is built', fix);
}

export function needsArguments(id: KeyId): BootwrightError {
  return about(id, 'INVALID_ARGUMENT', 'takes arguments from its caller', 'Build it with make().');
}

export function disposed(id: KeyId): BootwrightError {
  return about(id, 'DISPOSED', 'has been disposed');
}

/** The error for `user` reaching a key that is private to another module, if it does. */
export function trespass(id: KeyId, privateTo: Owner | undefined, user: Owner): BootwrightError | undefined {
  if (!privateTo || privateTo.name === user.name || user.rank === OVERRIDING) return undefined;
  return about(id, 'PRIVATE_BINDING', `is private to module ${privateTo.name}`, 'Use a key that the module shares.');
}

export function noSuchMethod(id: KeyId, method: string | symbol, holder: unknown): BootwrightError {
  const names = [holder, Object.getPrototypeOf(holder ?? {})].flatMap((at) => Object.getOwnPropertyNames(at ?? {}));
  const fix = didYouMean(String(method), names).trim();
  return about(id, 'NO_SUCH_METHOD', `has no method "${String(method)}"`, fix);
}
