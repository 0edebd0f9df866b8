import { lifecycle, type App } from '../index.js';
import { run } from '../node/index.js';
import type { Terminal } from './terminal.js';

/** After how many seconds a start counts as slow, and how often that is said again. */
const [SLOW_AFTER, REMIND_EVERY] = [2, 5];

/** Runs the app until it stops, and says what happens to it. It resolves to the exit code. */
export async function serve(app: App, terminal: Terminal): Promise<number> {
  app.on(lifecycle.started, ({ duration }) =>
    terminal.tell({ event: 'started', duration }, `Started in ${duration.toFixed(0)} ms.`),
  );
  app.on(lifecycle.stopped, ({ duration }) => terminal.tell({ event: 'stopped', duration }, 'Stopped.'));
  app.on(lifecycle.repeated, (event) =>
    terminal.tell({ event: 'repeated', ...event }, `Repeating ${event.phase} of "${event.module}". ${event.reason}`),
  );
  tellSwitches(app, terminal);
  watchSlowStart(app, terminal);
  await run(app, { onError: (error) => terminal.error(error) });
  return Number(process.exitCode);
}

function tellSwitches(app: App, terminal: Terminal): void {
  let versions = new Map<string, string | undefined>();
  app.on(lifecycle.started, () => {
    versions = new Map(app.status().flatMap(({ name, version, state }) => (state === 'on' ? [[name, version]] : [])));
  });
  app.on(lifecycle.switched, (event) => {
    const { module, state, duration, restarted } = event;
    const { version } = app.status().find(({ name }) => name === module)!;
    const replaced =
      versions.get(module) === version
        ? `${restarted ? 'Restarted' : 'Reloaded'} "${module}" in ${duration.toFixed(0)} ms.`
        : `Upgraded "${module}" to ${version}.`;
    const text = state === 'on' && versions.has(module) ? replaced : `Switched "${module}" ${state}.`;
    terminal.tell({ event: 'switched', ...event, version }, text);
    if (state === 'on') versions.set(module, version);
    else versions.delete(module);
  });
}

function watchSlowStart(app: App, terminal: Terminal): void {
  const running = new Map<string, string>();
  app.on(lifecycle.phaseStarted, ({ module, phase }) => running.set(module, phase));
  app.on(lifecycle.phaseEnded, ({ module }) => running.delete(module));

  let timer: ReturnType<typeof setTimeout>;
  const remind = (seconds: number): void => {
    const phases = [...running].map(([module, phase]) => `module "${module}" (${phase})`).join(', ');
    const awaited = phases || 'a plugin to load, or the store, whose lock another process may hold';
    terminal.tell(
      { event: 'waiting', seconds, modules: [...running.keys()] },
      `Still starting after ${seconds} s: waiting for ${awaited}.`,
    );
    timer = setTimeout(remind, REMIND_EVERY * 1000, seconds + REMIND_EVERY);
  };
  timer = setTimeout(remind, SLOW_AFTER * 1000, SLOW_AFTER);
  for (const end of [lifecycle.started, lifecycle.stopping])
    app.on(end as typeof lifecycle.stopping, () => clearTimeout(timer));
}
