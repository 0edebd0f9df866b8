// Which wiring does a request see, and who is reading? This file alone decides that, in two steps.
//
// 1. The first row that fits gives the caller.
//
//    |   | The request is made                            | Its reads count for       | It asks for            |
//    | - | ---------------------------------------------- | ------------------------- | ---------------------- |
//    | 1 | on the call stack of a build, hook or dispatch | that caller's tasks       | that caller's revision |
//    | 2 | through the resolver of a running factory      | that build                | that build's revision  |
//    | 3 | through the context of a waiting hook          | that hook                 | that hook's revision   |
//    | 4 | after an `await` of a running hook or factory  | that hook or build        | its revision           |
//    | 5 | after an `await` in any other running dispatch | nobody                    | the committed revision |
//    | 6 | anywhere else, which is called a callback      | the likely waiting tasks  | the committed revision |
//
//    A callback may belong to a live request, which must never see a draft. If it belonged to a task after all, that
//    task has read the wrong revision. `Request.read` notes this, and the task is repeated after the change. `activate`
//    and `upgrade` cannot be repeated, so a `get` in a callback that is likely theirs does ask for their revision.
//    Where `await` cannot be followed, rows 4 and 5 never fit, and a callback's reads count for more tasks.
//
// 2. The site then limits the revision.
//
//    | The site belongs to                      | The request sees                                           |
//    | ---------------------------------------- | ---------------------------------------------------------- |
//    | a scope that a hook of a change opened   | the latest revision of that change                         |
//    | any other scope                          | the revision that the scope was opened in, until the drain |
//    | a module or service that is in the draft | the draft                                                  |
//    | a module or service that has ended       | at most its last revision, until the drain                 |

import { covers } from '../../revisions/span.js';
import { reachable } from '../graph/components.js';
import { isMade, Node, sourcesOf, type Owner, type Reader, type Slot } from '../wiring/model.js';
import { isHook, isRunning, nobodyIn, readersOf, runningHookOf, type Caller, type HookTask } from './caller.js';
import type { OpenedFor } from './holders.js';
import type { Site } from './site.js';

/** The answer for one request: the revision that it sees, and the tasks that its reads count for. */
export interface View extends Caller {
  /** The caller, unless the request is made in a callback. */
  readonly known: Caller | undefined;
}

const NONE: readonly never[] = [];

/** Whether a request would see the committed revision, and count for nobody. All shortcuts ask this first. */
export function isPlain(site: Site): boolean {
  return site.stack.isEmpty() && (site.span === undefined || (site.consumer === undefined && isCommitted(site)));
}

/** Like `isPlain`, for the resolver or handle of a service that has asked for this key before. */
export function isPlainAgain(site: Site, slot: Slot): boolean {
  // The first request adds the edge that orders the two services' disposal.
  return site.consumer?.uses?.has(slot) === true && site.stack.isEmpty() && isCommitted(site);
}

/** The view of a request for a service, or for a fact about the wiring. */
export function viewFrom(site: Site, known = knownCaller(site)): View {
  const { committed, latest } = site.engine.revisions;
  const { since } = site.holder ?? site.consumer ?? site.owner.module;
  if (known) return viewOf(site, known, Math.max(known.revision, since), known);
  const likely = likelyCallers(site);
  const once = likely.find((caller) => runningHookOf(caller)?.runsOnce);
  const revision = since > committed ? latest : Math.max(committed, once?.revision ?? 0);
  return viewOf(site, withPossibleReaders(site, merged(likely)), revision, undefined);
}

/** Like `viewFrom`, but a key that only the draft binds is taken from there, once its module is prepared. */
export function viewOfKey(site: Site, slot: Slot | undefined): View {
  const view = viewFrom(site);
  const { gate, revisions } = site.engine;
  if (!gate || !slot || site.scope || view.known?.tasks.length || slot.baseAt(view.revision)) return view;
  const base = slot.baseAt(revisions.latest);
  if (!base || !gate.isOpenTo(base.owner)) return view;
  return viewFrom(site, { revision: revisions.latest, tasks: view.tasks, hook: view.hook });
}

/**
 * The view of a whole dispatch. A callback's dispatch never enters the draft, since it runs other modules' handlers.
 */
export function viewOfDispatch(site: Site): View {
  const known = knownCaller(site);
  return lastingView(site, known, known ?? withPossibleReaders(site, merged(likelyCallers(site))));
}

/** The revision that a scope sees if it is opened now, and the work that it is opened for. */
export function viewOfScope(site: Site): { revision: number; openedFor: OpenedFor | undefined } {
  const { change } = site.engine.revisions;
  const known = knownCaller(site);
  // A worker loop that a hook has started opens a scope on the app for each job. Those are requests, not the hook's
  // work.
  const isJob = site.span === undefined && !site.stack.onStack && !known?.hook?.runsOnce;
  const view = lastingView(site, isJob ? undefined : known, known ?? merged(likelyCallers(site)));
  const { revision } = view;
  const outer = site.scope?.openedFor;
  if (view.tasks.length === 0) return { revision, openedFor: outer };
  const isOfHook = change && revision >= change.since && runningHookOf(view)?.revision === revision;
  return { revision, openedFor: { caller: view, change: isOfHook ? change : outer?.change } };
}

/**
 * The owner of what is registered now. A boot may use the context that `register` was given, and still owns what it
 * adds.
 */
export function currentOwner(site: Site): Owner {
  const { owner } = site;
  if (site.span === undefined || site.engine.isRegistering || owner !== owner.module) return owner;
  const { tasks } = knownCaller(site) ?? merged(likelyCallers(site));
  const hook = tasks.every(isHook) ? tasks[0] : undefined;
  return hook?.owner.module === owner ? hook.owner : owner;
}

/** Whether the caller is `register`, or another lifecycle hook of the site's own module. */
export function isInOwnHook(site: Site): boolean {
  if (site.engine.isRegistering) return true;
  const { tasks } = knownCaller(site) ?? merged(likelyCallers(site));
  return tasks.some((task) => isHook(task) && task.owner.module === site.owner.module);
}

/** Rows 1 to 4 of the first table. */
function knownCaller(site: Site): Caller | undefined {
  const { stack, build } = site;
  const direct = stack.onStack ?? (build?.isRunning ? build : undefined);
  if (direct) return direct;
  const resumed = stack.resumed?.tasks.some(isRunning) ? stack.resumed : undefined;
  const hook = hookOfContext(site);
  if (!hook || resumed?.tasks.includes(hook)) return resumed;
  // A factory that the hook has bound may use the hook's context too, and has then read the same.
  const { tasks } = resumed ?? merged(waitingInModule(site));
  return { revision: hook.revision, tasks: [...new Set([hook, ...tasks])], hook };
}

/** The waiting hook whose `c` the site is. */
function hookOfContext({ stack, owner, holder, consumer }: Site): HookTask | undefined {
  if (holder || consumer) return undefined;
  return stack.waits.find(({ caller }) => caller === caller.hook && caller.hook.owner === owner)?.caller.hook;
}

/** Rows 5 and 6: the callers that are likely behind a request whose caller is not known. */
function likelyCallers(site: Site): readonly Caller[] {
  const { scope, consumer } = site;
  if (scope) return scope.openedFor ? [scope.openedFor.caller] : NONE;
  if (isInOtherDispatch(site)) return NONE;
  const users = consumer ? waitingWithin(site).filter((it) => it === it.hook && mayUse(it, site)) : NONE;
  return [...new Set([...waitingInModule(site), ...users])];
}

/**
 * Adds the tasks that are less likely to be reading: the hooks that have taken a service of the context's module, since
 * that service may use the context. Where `await` cannot be followed, it adds every hook, and each factory that has
 * taken such a service. These only count as readers. They decide neither the revision nor the hook.
 */
function withPossibleReaders(site: Site, likely: Caller): Caller {
  if (site.scope || !site.engine.host || isInOtherDispatch(site)) return likely;
  const { followsAwaits } = site.stack;
  const mayRead = (caller: Caller): boolean => {
    if (caller !== caller.hook) return !followsAwaits && mayUse(caller, site);
    // A hook that runs once has no use for reads, and a service that it seemed to have taken would see the draft.
    return !caller.hook.runsOnce && (!followsAwaits || mayUse(caller, site));
  };
  return { ...merged([likely, ...waitingWithin(site).filter(mayRead)]), hook: likely.hook };
}

/** Row 5. Work that a handler has left running after its dispatch, such as a queue's loop, may serve anybody. */
function isInOtherDispatch({ stack: { resumed } }: Site): boolean {
  return resumed?.isDispatching === true && resumed.tasks.length === 0;
}

function waitingInModule(site: Site): readonly Caller[] {
  return waitingWithin(site, site.owner.module);
}

/** The waiting callers that can reach the site. If the site has ended, those that began after its end cannot. */
function waitingWithin({ stack, span, owner }: Site, module?: Owner): readonly Caller[] {
  const { until } = span ?? owner;
  return stack.waits.flatMap((wait) =>
    (!module || wait.module === module) && wait.caller.revision < until ? wait.caller : NONE,
  );
}

/**
 * Whether the caller has taken the site's service, or for a context, any service of that module. The dependencies of
 * what it has taken count too, except for `activate` and `upgrade`, where a wrong guess would show the draft to a
 * request.
 */
function mayUse(caller: Caller, { consumer, owner, span }: Site): boolean {
  if (!span) return false;
  const runsOnce = caller === caller.hook && caller.hook.runsOnce;
  const isEnd = (reader: Reader): boolean => runsOnce && reader instanceof Node && isMade(reader);
  const taken = reachable<Reader>(caller.tasks.flatMap(readersOf), (it) => (isEnd(it) ? NONE : sourcesOf(it)));
  if (consumer) return taken.has(consumer);
  return [...taken].some((it) => it instanceof Node && it.binding?.owner.module === owner.module);
}

function merged(callers: readonly Caller[]): Caller {
  const tasks = [...new Set(callers.flatMap((caller) => caller.tasks.filter(isRunning)))];
  return { ...nobodyIn(0), tasks, hook: callers.map(runningHookOf).find(Boolean) };
}

/**
 * A dispatch or a scope keeps one revision to its end. So it is the known caller of the handlers and builds that it
 * runs.
 */
function lastingView(site: Site, known: Caller | undefined, { tasks, hook }: Caller): View {
  const { committed, latest } = site.engine.revisions;
  const revision = visible(site, known?.revision ?? (site.owner.module.since > committed ? latest : committed));
  return { revision, tasks, hook, known: { revision, tasks, hook } };
}

function viewOf(site: Site, { tasks, hook }: Caller, revision: number, known: Caller | undefined): View {
  return { revision: visible(site, revision), tasks, hook, known };
}

/** The second table. */
function visible({ engine, scope, span }: Site, revision: number): number {
  const { served, kept } = engine.revisions;
  if (scope) return Math.max(scope.since, (scope.openedFor?.change?.until ?? 0) - 1, served);
  if (!span) return Math.max(revision, served);
  const last = span.until - 1;
  return Math.max(last < kept ? revision : Math.min(revision, last), kept);
}

function isCommitted({ engine, scope, build, span }: Site): boolean {
  const { committed } = engine.revisions;
  if (build !== undefined && build.isRunning) return false;
  return scope === undefined ? covers(span!, committed) : scope.since === committed && scope.openedFor === undefined;
}
