import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

const require = createRequire(import.meta.url);

/** Loads a file in the way that its importer does. */
export async function exportsOf(file: string, isRequire: boolean): Promise<unknown> {
  if (isRequire) return require(file);
  const url = pathToFileURL(file).href;
  try {
    return await (file.endsWith('.json') ? import(url, { with: { type: 'json' } }) : import(url));
  } catch (error) {
    absorbEcho(error);
    throw error;
  }
}

/** Node says where an ES module does not parse only when it dies of that. So it is asked about each of these files. */
export function withPlace(error: unknown, files: Iterable<string>): unknown {
  if (!(error instanceof SyntaxError)) return error;
  for (const file of [...files].filter((it) => /\.[cm]?js$/.test(it))) {
    const env = { ...process.env, NODE_OPTIONS: '' };
    const { stderr } = spawnSync(process.execPath, ['--check', file], { encoding: 'utf8', env });
    const at = stderr.indexOf(`SyntaxError: ${error.message}`);
    if (at > 0) return new SyntaxError(`${error.message}\n${stderr.slice(0, at).trimEnd()}`, { cause: error });
  }
  return error;
}

/** Where an ES module imports CommonJS that throws, Node also raises the error as a rejection that nobody can handle. */
function absorbEcho(error: unknown): void {
  const hear = (reason: unknown): void => {
    if (reason !== error && process.listenerCount('unhandledRejection') === 1) throw reason;
  };
  process.on('unhandledRejection', hear);
  setImmediate(() => process.off('unhandledRejection', hear));
}
