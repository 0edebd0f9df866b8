import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isRecord } from '../../errors/arguments.js';
import { messageOf } from '../../errors/thrown.js';
import { decodeText } from '../../node/index.js';
import { CommandError } from '../terminal.js';
import type { Needs } from './template.js';

/** What `npm init` writes for a project without tests. */
const NO_TEST = 'echo "Error: no test specified" && exit 1';

/** The text of the folder's package.json with what it lacks added, in its own layout. What it has stays. */
export function completedManifest(folder: string, needs: Needs, keepsType: boolean): string {
  const file = join(folder, 'package.json');
  try {
    const bytes = readFileSync(file);
    const text = decodeText(bytes);
    const manifest: unknown = JSON.parse(text);
    if (!isRecord(manifest)) throw new Error('It does not hold a JSON object.');
    const sectionOf = (name: string): Record<string, unknown> => {
      const section = manifest[name] ?? {};
      if (!isRecord(section)) throw new Error(`Its "${name}" is not an object.`);
      return section;
    };
    const installed = { ...sectionOf('dependencies'), ...sectionOf('devDependencies') };
    for (const [name, wanted] of Object.entries(needs)) {
      const present = name === 'scripts' ? sectionOf(name) : installed;
      const lacking = Object.entries(wanted).filter(([key]) => (present[key] ?? NO_TEST) === NO_TEST);
      if (lacking.length > 0) manifest[name] = { ...sectionOf(name), ...Object.fromEntries(lacking) };
    }
    if (!keepsType) manifest.type = 'module';
    const completed = `${JSON.stringify(manifest, undefined, /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2)}\n`;
    return bytes.includes('\r') ? completed.replaceAll('\n', '\r\n') : completed;
  } catch (error) {
    throw new CommandError(`Nothing was written, because ${file} cannot be added to. ${messageOf(error)}`);
  }
}

/** Whether there is a file whose meaning the package's `type` decides. One in `bin` may have no extension. */
export function hasCode(folder: string): boolean {
  return (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : []).some((entry) =>
    entry.isDirectory()
      ? !/^(node_modules|\.git)$/.test(entry.name) && hasCode(join(folder, entry.name))
      : /\.[jt]sx?$/.test(entry.name) || basename(folder) === 'bin',
  );
}
