// What `graph --boot` measures. It boots the app on a copy of the store, where no once-only hook is due.

import { createApp, lifecycle, type App, type AppGraph, type AppOptions, type Module } from '../index.js';
import type { Report } from './formats/report.js';
import { installedCopy } from './installed-copy.js';

type Measured = Pick<Report, 'imports' | 'builds' | 'repeats'>;

export interface MeasuredCopy {
  readonly app: App;
  /** Lists that fill as the app starts. */
  readonly measured: Measured;
  /** The graph of the booted app. A module that could not boot keeps the wiring that it declares. */
  draw(this: void): AppGraph;
}

/** `began` is when the import of the config began. */
export async function measuredCopy(original: { app: App; options: AppOptions }, began: number): Promise<MeasuredCopy> {
  const { imports, builds, repeats }: Measured = { imports: [], builds: [], repeats: [] };
  const ended = (name: string, duration: number): void =>
    void imports.push({ name, start: performance.now() - duration, duration });
  ended('the config', performance.now() - began);
  // The check tells which modules are on. It also imports the plugins, so those times are taken here.
  original.app.on(lifecycle.loaded, ({ module, duration }) => ended(module, duration));
  const problems = await original.app.check();

  const { options } = original;
  const mayFail = problems.length === 0 && (await skipsAHook(options));
  const store = await installedCopy(options.store, original.app.status());
  const app = createApp({ ...(mayFail ? allAsPlugins(options) : options), store });
  let origin = 0;
  app.on(lifecycle.starting, () => {
    origin = performance.now();
    for (const it of imports) it.start -= origin;
  });
  app.on(lifecycle.built, (build) => builds.push({ ...build, start: build.start - origin }));
  app.on(lifecycle.repeated, (repeat) => repeats.push(repeat));
  const draw = (): AppGraph => (mayFail ? completed(app.graph(), original.app.graph()) : app.graph());
  return { app, measured: { imports, builds, repeats }, draw };
}

/** Whether a real start would run the `activate` or `upgrade` of a listed module. */
async function skipsAHook({ modules = [], store }: AppOptions): Promise<boolean> {
  const records = new Map((await store?.read())?.map((record) => [record.name, record]));
  return modules.some((module: Module) => {
    const record = records.get(module.name);
    return record ? record.on && 'upgrade' in module && record.version !== module.version : 'activate' in module;
  });
}

/** A plugin that fails is left out of a start, where a listed module would end it. */
function allAsPlugins({ modules = [], plugins = [], ...rest }: AppOptions): AppOptions {
  return { ...rest, plugins: async () => [...modules, ...(typeof plugins === 'function' ? await plugins() : plugins)] };
}

/**
 * The `booted` graph, with what only the `declared` one knows: which modules are plugins, and the wiring of the failed
 * ones.
 */
function completed(booted: AppGraph, declared: AppGraph): AppGraph {
  const failed = new Set(booted.modules.filter(({ state }) => state === 'failed').map(({ name }) => name));
  const isOfFailed = ({ module }: { module: string | undefined }): boolean =>
    module !== undefined && failed.has(module);
  const bindings = [...booted.bindings, ...declared.bindings.filter(isOfFailed)];
  const edges = declared.edges.map((edge) => ({
    ...edge,
    binding: bindings.indexOf(declared.bindings[edge.binding]!),
  }));
  return {
    modules: booted.modules.map((module) => {
      const { plugin, needs } = declared.modules.find(({ name }) => name === module.name) ?? module;
      return { ...module, plugin, needs: failed.has(module.name) ? needs : module.needs };
    }),
    bindings,
    edges: [...booted.edges, ...edges.filter(({ binding }) => binding !== -1)],
    decorators: [...booted.decorators, ...declared.decorators.filter(isOfFailed)],
    handlers: [...booted.handlers, ...declared.handlers.filter(isOfFailed)],
    timings: booted.timings,
  };
}
