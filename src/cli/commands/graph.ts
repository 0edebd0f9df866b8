import { didYouMean } from '../../errors/suggest.js';
import { BootwrightError, createApp, lifecycle, type App, type AppOptions } from '../../index.js';
import { openApp, whileBooted, type Command } from '../command.js';
import { toDot, toMermaid } from '../formats/diagrams.js';
import { toHtml } from '../formats/html.js';
import type { Report } from '../formats/report.js';
import { installedCopy } from '../installed-copy.js';
import { errorData, UsageError } from '../terminal.js';

const FORMATS: Record<string, (report: Report) => string> = {
  mermaid: toMermaid,
  dot: toDot,
  json: (report) => JSON.stringify(report, undefined, 2),
  html: toHtml,
};

type Measured = Pick<Report, 'imports' | 'builds' | 'repeats'>;

const NO_HOOKS = '--boot runs no activate or upgrade hook. If a module needs one to boot, run the app once first.';

export const graph: Command = {
  summary: 'Write the wiring to standard output, as a diagram, as data or as the inspector page',
  options: {
    format: { type: 'string', short: 'f', value: 'mermaid|dot|json|html', summary: 'The default is mermaid' },
    boot: {
      type: 'boolean',
      summary: 'Boot the app, without ready or once-only hooks, to add real timings and what was built',
    },
  },
  examples: [
    'bootwright graph',
    'bootwright graph --format dot | dot -Tsvg > app.svg',
    'bootwright graph --format html --boot > app.html',
  ],
  async run(invocation) {
    const { terminal, flags } = invocation;
    const format = (flags.format as string | undefined) ?? (terminal.json ? 'json' : 'mermaid');
    if (!Object.hasOwn(FORMATS, format)) {
      const names = Object.keys(FORMATS);
      throw new UsageError(
        `There is no format "${format}".${didYouMean(format, names) || ` Use ${names.join(', ')}.`}`,
      );
    }
    const began = performance.now();
    const opened = await openApp(invocation);
    const { app, ...measured } = flags.boot
      ? await measuredCopy(opened, began)
      : { app: opened.app, imports: [], builds: [], repeats: [] };
    const survey = async (): Promise<Report> => {
      const problems = (await app.check()).map(errorData);
      const drawn = app.graph();
      // The only handlers without a module are this command's own.
      const handlers = drawn.handlers.filter(({ module }) => module !== undefined);
      return { ...drawn, handlers, timings: flags.boot ? drawn.timings : [], ...measured, problems };
    };
    const booted = (): Promise<Report> =>
      whileBooted(app, terminal, survey).catch((error: unknown) => {
        if (error instanceof BootwrightError && error.code === 'START_FAILED' && !terminal.json)
          terminal.note(NO_HOOKS);
        throw error;
      });
    terminal.write(FORMATS[format]!(await (flags.boot ? booted() : survey())));
    return 0;
  },
};

/** An app on a copy of the store, and lists that fill as it starts. `began` is when the import of the config began. */
async function measuredCopy(
  original: { app: App; options: AppOptions },
  began: number,
): Promise<Measured & { app: App }> {
  const { imports, builds, repeats }: Measured = { imports: [], builds: [], repeats: [] };
  const ended = (name: string, duration: number): void =>
    void imports.push({ name, start: performance.now() - duration, duration });
  ended('the config', performance.now() - began);
  // The check tells which modules are on. It also imports the plugins, so those times are taken here.
  original.app.on(lifecycle.loaded, ({ module, duration }) => ended(module, duration));
  await original.app.check();

  const { options } = original;
  const app = createApp({ ...options, store: await installedCopy(options.store, original.app.status()) });
  let origin = 0;
  app.on(lifecycle.starting, () => {
    origin = performance.now();
    for (const it of imports) it.start -= origin;
  });
  app.on(lifecycle.built, (build) => builds.push({ ...build, start: build.start - origin }));
  app.on(lifecycle.repeated, (repeat) => repeats.push(repeat));
  return { app, imports, builds, repeats };
}
