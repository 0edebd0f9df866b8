import {
  BootwrightError,
  defineModule,
  lifecycle,
  param,
  token,
  type Descriptor,
  type Module,
  type ModuleContext,
  type Token,
} from 'bootwright';
import type pino from 'pino';
import { expectOptions } from '../expect-options.js';
import { requirePeer } from '../peers/index.js';
import loader from '../peers/pino.cjs';
import { defaultDestination, written } from './output.js';

/** The app's pino logger. Its level is the parameter `logger.level`. */
export type Logger = pino.Logger;
export const Logger: Token<Logger> = token('logger');

export interface LoggerOptions {
  /** Also logs the lifecycle actions: phases at `debug`, repeats at `warn`, failures at `error` and the rest at `info`. */
  lifecycle?: boolean;
  /** Passed to pino. A `level` here is the default of `logger.level`. */
  pino?: pino.LoggerOptions;
  /** Where lines go. The default is standard output. */
  destination?: pino.DestinationStream;
}

/** The module `logger`, which binds {@link Logger}. It needs the package `pino`. */
export function logger(options: LoggerOptions = {}): Module {
  expectOptions('logger()', options, ['lifecycle', 'pino', 'destination']);
  return defineModule({
    name: 'logger',
    register(c) {
      const create = requirePeer(loader, 'pino', 'The logger module') as typeof pino;
      c.setDefaults({ logger: { level: options.pino?.level ?? 'info' } });
      c.bind(Logger)
        .toFactory(
          (level) =>
            create({ ...options.pino, level }, options.destination ?? defaultDestination(create, options.pino)),
          [levelParameter(create, options.pino)],
        )
        .onDispose((log) => written(create, log));
      if (options.lifecycle) logLifecycle(c);
    },
  });
}

/** pino would refuse a wrong level only when the logger is built, which may be long after the start. */
function levelParameter(create: typeof pino, options: pino.LoggerOptions = {}): Descriptor<string> {
  const levels = {
    ...(options.useOnlyCustomLevels ? {} : create.levels.values),
    ...options.customLevels,
    silent: Infinity,
  };
  const parse = (level: unknown): unknown => {
    const names = typeof level === 'string' ? [level, level.toLowerCase()] : [];
    if (names.some((name) => Object.hasOwn(levels, name)) || Object.values<unknown>(levels).includes(level))
      return level;
    throw new BootwrightError(
      'INVALID_CONFIG',
      `The parameter "logger.level" must be one of ${Object.keys(levels).join(', ')}.`,
    );
  };
  return Object.assign(param<string>('logger.level'), { parse });
}

function logLifecycle(c: ModuleContext): void {
  let latest: Logger | undefined;
  // Nothing resolves once the app has stopped, so the last lines go to the logger used before.
  const log = (): Logger | undefined => (c.has(Logger) ? (latest = c.get(Logger)) : latest);
  c.on(lifecycle.phaseEnded, ({ module, phase, duration, error }) => {
    if (error) log()?.error({ module, phase, duration, err: error }, 'phase failed');
    else log()?.debug({ module, phase, duration }, 'phase ended');
  });
  c.on(lifecycle.repeated, (event) => log()?.warn(event, 'repeated'));
  c.on(lifecycle.started, (event) => log()?.info(event, 'started'));
  c.on(lifecycle.switched, (event) => log()?.info(event, 'switched'));
  c.on(lifecycle.configured, (event) => log()?.info(event, 'configured'));
  c.on(lifecycle.failed, ({ error }) => log()?.error({ module: error.module, err: error }, 'failed'));
  c.on(lifecycle.stopping, () => log()?.info('stopping'));
  c.on(lifecycle.stopped, ({ duration, error }) =>
    log()?.[error ? 'error' : 'info']({ duration, err: error }, 'stopped'),
  );
}
