import type { AppGraph } from '../../app/inspection/graph.js';

/** What every format draws from, and what `--format json` writes. */
export interface Report extends AppGraph {
  /**
   * With `--boot`: the config file, and each plugin. Like `timings`, they count from the app's start, so the first is
   * negative.
   */
  imports: Array<{ name: string; start: number; duration: number }>;
  /** With `--boot`: each singleton that was built. `own` leaves out the singletons built for it. */
  builds: Array<{ key: string; module: string | undefined; start: number; duration: number; own: number }>;
  /** With `--boot`: each phase that ran again. `timings` has only its last run. */
  repeats: Array<{ module: string; phase: string; reason: string }>;
  problems: Array<{
    code?: string;
    message: string;
    module?: string | undefined;
    path?: readonly string[] | undefined;
  }>;
}

/** An edge between two entries of `bindings`. */
export interface Link {
  readonly from: number;
  readonly to: number;
  readonly kind: AppGraph['edges'][number]['kind'];
}

/** The edges that end at a binding: the one in force, or for `all`, each contribution. */
export function linksOf({ bindings, edges }: Report): Link[] {
  const targets = new Map<string, number[]>();
  for (const [index, { key, memberOf = key, role, active }] of bindings.entries()) {
    const name = `${role === 'contribute'} ${memberOf}`;
    if (active)
      targets
        .set(name, targets.get(name) ?? [])
        .get(name)!
        .push(index);
  }
  return edges.flatMap(({ binding, to, kind }) =>
    kind === 'param'
      ? []
      : (targets.get(`${kind === 'all'} ${to}`) ?? []).map((index) => ({ from: binding, to: index, kind })),
  );
}

export function isLazy({ kind }: Pick<Link, 'kind'>): boolean {
  return kind === 'lazy' || kind === 'lazyAsync';
}

export interface Group {
  readonly name: string;
  readonly module: Report['modules'][number] | undefined;
  /** Indexes in `bindings`. */
  readonly members: number[];
}

/** Each module with its bindings, and then groups for what overrides or autowiring bound. */
export function groupsOf({ modules, bindings }: Report): Group[] {
  const groups = new Map<string, Group>(
    modules.map((module) => [module.name, { name: module.name, module, members: [] }]),
  );
  for (const [index, { module: name = '(autowired)' }] of bindings.entries()) {
    if (!groups.has(name)) groups.set(name, { name, module: undefined, members: [] });
    groups.get(name)!.members.push(index);
  }
  return [...groups.values()];
}

/** What sets a binding apart from a plain singleton. */
export function traitsOf({ lifetime, role, eager, active, private: hidden }: Report['bindings'][number]): string[] {
  const traits = [
    lifetime !== 'singleton' && lifetime,
    role !== 'bind' && role,
    eager && 'eager',
    hidden && 'private',
    !active && 'replaced',
  ];
  return traits.filter((trait) => trait !== false);
}

/** How long each module took to come up, in milliseconds. */
export function durationsOf({ timings }: Report): Map<string, number> {
  const durations = new Map<string, number>();
  for (const { module, phase, duration } of timings) {
    if (phase !== 'register') durations.set(module, (durations.get(module) ?? 0) + duration);
  }
  return durations;
}

/** The chain of needs that takes longest: no concurrency can boot the app faster than it. */
export function criticalPath(report: Report): { modules: string[]; duration: number } {
  const durations = durationsOf(report);
  const chains = new Map<string, { name: string; duration: number; after: string | undefined }>();
  const longest = (names: Iterable<string>): string | undefined =>
    [...names]
      .filter((name) => chains.get(name)?.duration)
      .toSorted((a, b) => chains.get(b)!.duration - chains.get(a)!.duration)[0];
  // Modules come in boot order, so what one needs has been measured before it.
  for (const { name, needs } of report.modules) {
    const after = longest(needs);
    chains.set(name, {
      name,
      after,
      duration: (durations.get(name) ?? 0) + (after === undefined ? 0 : chains.get(after)!.duration),
    });
  }
  const last = longest(chains.keys());
  const modules: string[] = [];
  for (let name = last; name !== undefined; name = chains.get(name)!.after) modules.unshift(name);
  return { modules, duration: last === undefined ? 0 : chains.get(last)!.duration };
}
