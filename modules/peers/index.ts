// The .cjs files here are shipped as they are. A bundler follows only a `require` that is written out in a
// CommonJS file, and lets a package be missing only where that call stands inside a `try`.

import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { BootwrightError } from 'bootwright';
import place from './place.cjs';

export interface Loader {
  load(name: string): { library?: unknown; error?: unknown };
}

/** The lowest version that we accept of each optional peer, and what to install. The package tests run on these. */
const PEERS = {
  // Before 1.14.1, a response stream that fails crashes the process.
  '@hono/node-server': ['1.14.1', 'hono@4 @hono/node-server'],
  '@opentelemetry/api': ['1.3.0', '@opentelemetry/api'],
  // Before 16, comments, backticks or values of several lines are misread.
  dotenv: ['16.0.0', 'dotenv'],
  hono: ['4.6.0', 'hono@4 @hono/node-server'],
  'js-yaml': ['4.1.0', 'js-yaml'],
  'jsonc-parser': ['3.0.0', 'jsonc-parser'],
  pino: ['8.0.0', 'pino'],
  'smol-toml': ['1.3.1', 'smol-toml'],
  ws: ['8.0.0', 'ws'],
} as const;

type Peer = keyof typeof PEERS;

/** Loads an optional peer. It is synchronous so that `register` can do it. */
export function requirePeer(loader: Loader, name: Peer, user: string): unknown {
  expectPeer(name, user);
  const { library, error } = loader.load(name);
  if (library === undefined) throw missing(name, user, error);
  return library;
}

/** Throws if the peer is not installed or too old, so that `check` reports it. In a bundle that cannot be told. */
export function expectPeer(name: Peer, user: string, lowest: string = PEERS[name][0]): void {
  if (place.file === undefined) return;
  let entry: string;
  try {
    entry = createRequire(place.file).resolve(name);
  } catch (cause) {
    throw missing(name, user, cause);
  }
  const version = versionOf(name, entry);
  if (version === undefined || version.localeCompare(lowest, 'en', { numeric: true }) >= 0) return;
  const fix = `npm install ${name === 'hono' ? 'hono@4' : `${name}@latest`}`;
  throw new BootwrightError(
    'MISSING_PACKAGE',
    `${user} needs ${name} ${lowest} or later, but ${version} is installed. Run: ${fix}`,
  );
}

function missing(name: Peer, user: string, cause: unknown): BootwrightError {
  const message = `${user} needs the package "${name}", which is not installed. Run: npm install ${PEERS[name][1]}`;
  return new BootwrightError('MISSING_PACKAGE', message, { cause });
}

/** Many packages do not export their package.json, so it is looked for above their entry. */
function versionOf(name: string, entry: string): string | undefined {
  const file = join(dirname(entry), 'package.json');
  const manifest = (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {}) as Record<string, string>;
  if (manifest.name === name && manifest.version) return manifest.version;
  return dirname(entry) === entry ? undefined : versionOf(name, dirname(entry));
}
