// Node gives a debugger's port to the first process that asks for it, which is the `dev` command. So the command gives
// the port up, and each process that runs the app opens it in turn.

import inspector from 'node:inspector';
import { UsageError } from '../terminal.js';
import type { DebugAddress } from './messages.js';

interface NodeOptions {
  readonly execArgv: string[];
  readonly env: NodeJS.ProcessEnv;
}

const FLAG = /^--inspect(-brk|-wait)?(=.*)?$/;
const FLAGS = /(?<=^|\s)--inspect(-brk|-wait)?(=\S*)?(?=\s|$)/g;

/** Where a debugger is to attach: by the command's `--inspect`, or by Node's own flag, whose port this frees. */
export function takeDebugAddress(option: unknown): DebugAddress | undefined {
  const flags = [...process.execArgv.filter((it) => FLAG.test(it)), ...(process.env.NODE_OPTIONS?.match(FLAGS) ?? [])];
  const own = flags.length > 0 && process.features.inspector ? inspector.url() : undefined;
  if (own !== undefined) inspector.close();
  const waits = flags.some((it) => it.startsWith('--inspect-'));
  const given = typeof option === 'string' ? option : option === true ? '9229' : own && new URL(own).host;
  if (given === undefined) return undefined;
  const [, host = '127.0.0.1', port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(given) ?? [];
  if (port === undefined || Number(port) > 65_535) throw new UsageError('--inspect takes a port, or host:port.');
  return { host, port: Number(port), waits };
}

/** Node's arguments and options, without the flags that open a debugger's port. */
export function withoutDebugFlags({ execArgv, env }: NodeOptions): NodeOptions {
  return {
    execArgv: execArgv.filter((it) => !FLAG.test(it)),
    env: { ...env, NODE_OPTIONS: env.NODE_OPTIONS?.replaceAll(FLAGS, '') },
  };
}

export function openDebugger({ host, port, waits }: DebugAddress): void {
  inspector.open(port, host, waits);
  // Node would not let the process end while a debugger is attached.
  process.once('exit', () => inspector.close());
}
