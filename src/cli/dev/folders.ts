import { readdirSync } from 'node:fs';
import { join } from 'node:path';

/** A search ends after this many entries, so that an app in a home folder does not keep the machine busy. */
const MOST_ENTRIES = 20_000;

/** The files in these folders and below, nearest first. Those in node_modules and in hidden folders are left out. */
export function filesBelow(roots: Iterable<string>): string[] {
  const [folders, files] = [new Set(roots), [] as string[]];
  for (const folder of folders) {
    if (folders.size + files.length > MOST_ENTRIES) break;
    for (const entry of entriesIn(folder)) {
      if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
      if (entry.isDirectory()) folders.add(join(folder, entry.name));
      else files.push(join(folder, entry.name));
    }
  }
  return files;
}

function entriesIn(folder: string): Array<{ name: string; isDirectory(): boolean }> {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
