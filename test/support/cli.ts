import { Readable } from 'node:stream';
import { main } from '../../src/cli/main.js';

/** Runs the command in this process. */
export async function cli(cwd, line, { input = '', env = {}, isTTY = false } = {}) {
  const output = { stdout: '', stderr: '' };
  const stream = (name) => ({ isTTY, write: (text) => (output[name] += text) });
  const args = Array.isArray(line) ? line : line.split(' ').filter(Boolean);
  const code = await main(args, {
    cwd,
    env,
    stdin: Readable.from([input]),
    stdout: stream('stdout'),
    stderr: stream('stderr'),
  });
  return { code, ...output };
}
