import fs from 'node:fs';
import Module from 'node:module';
import { dirname } from 'node:path';
import type { Uncompiled } from './hooks.js';

export type LoadingModule = Module & { _compile(source: string, file: string, ...rest: unknown[]): unknown };

const { _nodeModulePaths } = Module as unknown as { _nodeModulePaths(this: void, folder: string): string[] };

/** Gives a CommonJS module the name from which its own `require` resolves. */
export function placeAt(module: Module, file: string): void {
  Object.assign(module, { filename: file, paths: _nodeModulePaths(dirname(file)) });
}

/**
 * Has `load` compile another text, under another path, and then runs the result as `file`. A compiler for CommonJS,
 * such as tsx, reads the file itself and takes no text. So `fs` gives it that text, until the module's own code begins.
 */
export function compileAs(
  module: LoadingModule,
  file: string,
  { source, path }: Uncompiled,
  load: (path: string) => void,
): void {
  const { readFileSync } = fs;
  const compile = module._compile; // oxlint-disable-line typescript/unbound-method
  const restore = (): void => {
    fs.readFileSync = readFileSync;
    module._compile = compile;
  };
  fs.readFileSync = ((it: string, options: 'utf8') =>
    it === path ? source : readFileSync(it, options)) as typeof readFileSync;
  let isCompiled = false;
  module._compile = (code, _path, ...rest) => {
    isCompiled = true;
    restore();
    placeAt(module, file);
    return module._compile(code, file, ...rest);
  };
  try {
    load(path);
  } finally {
    if (!isCompiled) restore();
  }
}
