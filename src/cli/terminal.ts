import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { BootwrightError } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';
import { decodeText } from '../node/text.js';

interface Output {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

/** The process, as far as the command uses it. */
export interface Host {
  readonly cwd: string;
  readonly env: Record<string, string | undefined>;
  readonly stdin: Readable;
  readonly stdout: Output;
  readonly stderr: Output;
  /** Whether the command may listen for the process's uncaught errors. */
  readonly ownsProcess?: boolean;
}

/** A failure that is told in its message alone. */
export class CommandError extends Error {}

/** The command line itself is wrong. It exits with 2. */
export class UsageError extends CommandError {}

const COLORS = { red: 31, green: 32, dim: 2 };

/** Text that cannot steer a terminal: control characters are spelt out. */
export function inert(text: string, keepLines = false): string {
  return text.replaceAll(/\p{Cc}/gu, (char) =>
    keepLines && char === '\n' ? char : `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** An error as `--json` shows it. */
export function errorData(error: unknown): {
  code?: string;
  message: string;
  module?: string | undefined;
  path?: readonly string[] | undefined;
} {
  if (!(error instanceof BootwrightError)) return { message: messageOf(error) };
  const { code, message, module, path } = error;
  return { code, message, module, path };
}

/** Results go to standard output, and everything else to standard error. */
export class Terminal {
  json = false;
  stack = false;
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Writes `data` under `--json`, and `text` otherwise. */
  result(data: unknown, text: string): void {
    this.write(this.json ? JSON.stringify(data, undefined, 2) : text);
  }

  write(text: string): void {
    this.#host.stdout.write(`${text}\n`);
  }

  note(text: string): void {
    this.#host.stderr.write(`${inert(text, true)}\n`);
  }

  /** Notes what has happened: as `event` under `--json`, and as `text` otherwise. */
  tell(event: object, text: string): void {
    this.note(this.json ? JSON.stringify(event) : text);
  }

  error(error: unknown, label = 'error'): void {
    const { stderr } = this.#host;
    const text = this.stack ? inspect(error, { depth: 6 }) : messageOf(error);
    stderr.write(
      this.json && !this.stack
        ? `${JSON.stringify({ [label]: errorData(error) })}\n`
        : `${this.paint('red', `${label}:`, stderr)} ${inert(text, true)}\n`,
    );
  }

  paint(color: keyof typeof COLORS, text: string, output = this.#host.stdout): string {
    const { NO_COLOR, TERM } = this.#host.env;
    return output.isTTY && !NO_COLOR && TERM !== 'dumb' ? `\u001B[${COLORS[color]}m${text}\u001B[0m` : text;
  }

  /** All of standard input, without the line break that ends it. */
  async readInput(): Promise<string> {
    const bytes = await buffer(this.#host.stdin);
    if (bytes.length === 0) throw new UsageError('Standard input is empty.');
    try {
      return decodeText(bytes).replace(/\n$/, '');
    } catch (error) {
      throw new UsageError(`Standard input cannot be used. ${messageOf(error)}`);
    }
  }

  /** Anything but yes, the end of the input included, is no. */
  async confirm(question: string): Promise<boolean> {
    this.#host.stderr.write(`${inert(question)} [y/N] `);
    for await (const line of createInterface({ input: this.#host.stdin })) return /^y(es)?$/i.test(line.trim());
    this.note('');
    return false;
  }
}
