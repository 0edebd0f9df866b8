import { didYouMean } from '../../errors/suggest.js';
import { lifecycle, type App } from '../../index.js';
import { openApp, whileBooted, type Command } from '../command.js';
import { toDot, toMermaid } from '../formats/diagrams.js';
import { toHtml } from '../formats/html.js';
import type { Report } from '../formats/report.js';
import { errorData, UsageError } from '../terminal.js';

const FORMATS: Record<string, (report: Report) => string> = {
  mermaid: toMermaid,
  dot: toDot,
  json: (report) => JSON.stringify(report, undefined, 2),
  html: toHtml,
};

export const graph: Command = {
  summary: 'Write the wiring to standard output, as a diagram, as data or as the inspector page',
  options: {
    format: { type: 'string', short: 'f', value: 'mermaid|dot|json|html', summary: 'The default is mermaid' },
    boot: { type: 'boolean', summary: 'Boot the app, without ready, to add real timings and what was built' },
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
    const { app } = await openApp(invocation);
    const measured = flags.boot ? measure(app, began) : { imports: [], builds: [] };
    const survey = async (): Promise<Report> => {
      const problems = (await app.check()).map(errorData);
      const drawn = app.graph();
      // The only handlers without a module are this command's own.
      const handlers = drawn.handlers.filter(({ module }) => module !== undefined);
      return { ...drawn, handlers, timings: flags.boot ? drawn.timings : [], ...measured, problems };
    };
    terminal.write(FORMATS[format]!(await (flags.boot ? whileBooted(app, terminal, survey) : survey())));
    return 0;
  },
};

/** Lists that fill as the app starts. `began` is when the import of the config began. */
function measure(app: App, began: number): Pick<Report, 'imports' | 'builds'> {
  const { imports, builds }: Pick<Report, 'imports' | 'builds'> = { imports: [], builds: [] };
  const forConfig = performance.now() - began;
  let origin = 0;
  app.on(lifecycle.starting, () => {
    origin = performance.now();
    imports.push({ name: 'the config', start: began - origin, duration: forConfig });
  });
  app.on(lifecycle.loaded, ({ module, duration }) =>
    imports.push({ name: module, start: performance.now() - duration - origin, duration }),
  );
  app.on(lifecycle.built, (build) => builds.push({ ...build, start: build.start - origin }));
  return { imports, builds };
}
