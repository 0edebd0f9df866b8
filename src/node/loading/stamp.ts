import { statSync } from 'node:fs';

/** A text that changes whenever the file is written, replaced or removed. */
export function stampOf(file: string): string {
  try {
    const { ino, size, ctimeNs } = statSync(file, { bigint: true });
    return `${ino} ${size} ${ctimeNs}`;
  } catch {
    return 'missing';
  }
}
