import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseEnv } from 'node:util';

/** The files that Node was given with `--env-file`. Each process of the app gets that flag too, and reads them anew. */
export function envFiles(): string[] {
  return process.execArgv.flatMap((argument, index, all) => {
    const match = /^--env-file(?:-if-exists)?(?:=(.*))?$/s.exec(argument);
    return match ? resolve(match[1] ?? all[index + 1] ?? '') : [];
  });
}

/** The environment without what the files have put there. Node lets a variable win over a file, so that would stay. */
export function withoutValuesOf(files: readonly string[]): NodeJS.ProcessEnv {
  const fromFiles = Object.assign({}, ...files.map(valuesIn)) as NodeJS.ProcessEnv;
  return Object.fromEntries(Object.entries(process.env).filter(([name, value]) => fromFiles[name] !== value));
}

function valuesIn(file: string): object {
  try {
    return parseEnv(readFileSync(file, 'utf8'));
  } catch {
    return {};
  }
}
