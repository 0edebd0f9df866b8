import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');
export const bin = (name) => join(ROOT, 'node_modules/.bin', name);

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries<any>(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    const isText = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(folder, path), isText ? content : JSON.stringify(content));
  }
  return folder;
}

export const newFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'bootwright-')));
export const removeFolder = (path) => rmSync(path, { recursive: true, force: true });

/** A folder with these files, removed when the test ends. */
export function folderWith(files = {}) {
  const path = newFolder();
  onTestFinished(() => removeFolder(path));
  return writeFiles(path, files);
}

/** Like `folderWith`, with the built package linked into its node_modules. */
export function projectWith(files = {}) {
  const path = folderWith({ 'package.json': { type: 'module' }, ...files });
  mkdirSync(join(path, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(path, 'node_modules/bootwright'));
  return path;
}

/** Starts a process and collects what it prints. */
export function launch(command, args, options: any = {}) {
  // What npm and vitest set for this run would steer the tools that a test starts.
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(npm_(package|lifecycle|command|config_(local_)?prefix)|INIT_CWD|VITEST|NO_COLOR|FORCE_COLOR)/.test(name),
  );
  const child = spawn(command, args, {
    cwd: ROOT,
    ...options,
    env: { ...Object.fromEntries(inherited), ...options.env },
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  const printed = (pattern) => eventually(() => expect(output.stdout + output.stderr).toMatch(pattern));
  return { child, output, ended, printed };
}

/** Like `launch`, for a process that is killed when the test ends. */
export function background(command, args, options = {}) {
  const running = launch(command, args, options);
  onTestFinished(async () => {
    running.child.kill('SIGKILL');
    await running.ended;
  });
  return running;
}

export const execute = (command, args, options = {}) => launch(command, args, options).ended;

/** What a process prints. It must exit with 0. */
export async function outputOf(command, args, options = {}) {
  const { code, stdout, stderr } = await execute(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

export const eventually = (assertion) => vi.waitFor(assertion, { timeout: 60_000, interval: 10 });

export const npmInstall = (cwd, ...what) =>
  outputOf('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...what], { cwd });
