import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type pino from 'pino';

/** What pino's own destinations and transports have. */
interface Output {
  readonly streams?: ReadonlyArray<{ readonly stream: Output }>;
  sync?: boolean;
  readonly _writing?: boolean;
  readonly destroyed?: boolean;
  flush?(done: () => void): void;
  flushSync?(): void;
}

/** Standard output, as pino would choose it, but with each line written at once. */
export function defaultDestination(
  create: typeof pino,
  options: pino.LoggerOptions | undefined,
): pino.DestinationStream | undefined {
  // pino writes through a `process.stdout` that has been patched, as test runners and our command line do.
  const isPatched = Object.hasOwn(process.stdout, 'write');
  return options?.transport || isPatched ? undefined : create.destination({ dest: process.stdout.fd || 1, sync: true });
}

/** Waits until the lines so far are written. `log.flush()` does not: it returns at once unless lines are held back. */
export function written(create: typeof pino, log: pino.Logger): Promise<void> {
  return drained(Reflect.get(log, create.symbols.streamSym) as Output);
}

async function drained(output: Output): Promise<void> {
  for (const { stream } of output.streams ?? []) await drained(stream);
  if (output.streams || output.destroyed) return;
  if (output instanceof Writable) {
    if (output.writableLength > 0 && !output.writableObjectMode && !output.writableEnded)
      await new Promise((done) => output.write('', done));
    return;
  }
  // This also holds while its file is being opened, at whose end it emits no "drain".
  while (output._writing && !output.destroyed) await sleep(1);
  if ('minLength' in output) {
    // The line that says that the app has stopped is still to come, and cannot be waited for.
    Object.assign(output, { sync: true, minLength: 0 }).flushSync?.();
  } else if (output.flush?.length) await new Promise<void>((done) => output.flush!(() => done()));
  else output.flushSync?.();
}
