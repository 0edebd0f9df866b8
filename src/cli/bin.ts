#!/usr/bin/env node
import { commandIn, main } from './main.js';

const { argv, env, stdin, stdout, stderr } = process;
const args = argv.slice(2);
const write = stdout.write.bind(stdout);

// Standard output is for the result. What the app's own code prints meanwhile would spoil a graph or JSON.
if (!['run', 'dev'].includes(commandIn(args) ?? '')) stdout.write = stderr.write.bind(stderr);
// A reader such as `head` may leave early.
stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

const code = await main(args, {
  cwd: process.cwd(),
  env,
  stdin,
  stdout: { write, isTTY: stdout.isTTY },
  stderr,
  ownsProcess: true,
});
// The config may have opened something, such as a pool, that would keep the process alive.
write('', () => stderr.write('', () => process.exit(code)));
