import { didYouMean } from '../../errors/suggest.js';
import { BootwrightError } from '../../index.js';
import { measuredCopy } from '../booted-graph.js';
import { openApp, whileBooted, type Command } from '../command.js';
import { toDot, toMermaid } from '../formats/diagrams.js';
import type { Report } from '../formats/report.js';
import { errorData, inert, UsageError } from '../terminal.js';

const FORMATS: Record<string, (report: Report) => string | Promise<string>> = {
  mermaid: toMermaid,
  dot: toDot,
  json: (report) => JSON.stringify(report, undefined, 2),
  html: async (report) => (await import('#pages')).inspector.html(report),
};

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
    const { app, measured, draw } = flags.boot
      ? await measuredCopy(opened, began)
      : { app: opened.app, measured: { imports: [], builds: [], repeats: [] }, draw: () => opened.app.graph() };
    const survey = async (): Promise<Report> => {
      const problems = (await app.check()).map(errorData);
      const drawn = draw();
      const failed = drawn.modules.filter(({ state }) => state === 'failed').map(({ name }) => `"${inert(name)}"`);
      if (flags.boot && failed.length > 0 && !terminal.json)
        terminal.note(`Could not boot ${failed.join(', ')}. ${NO_HOOKS}`);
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
    terminal.write(await FORMATS[format]!(await (flags.boot ? booted() : survey())));
    return 0;
  },
};
