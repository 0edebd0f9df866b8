// Builds the browser pages into one file. Each carries its library inside, so that users install none.

import { createHash } from 'node:crypto';
import { buildSync } from 'esbuild';
import { licenceOf } from './licences.js';

const PAGES = {
  admin: { entry: 'index.tsx', library: 'preact' },
  inspector: { entry: 'index.ts', library: '@dagrejs/dagre' },
};

export function buildPages(outfile) {
  const assets = Object.entries(PAGES).map(([name, { entry, library }]) => [
    name,
    {
      script: assetOf(`pages/${name}/${entry}`, { js: licenceOf(library) }),
      style: assetOf(`pages/${name}/style.css`),
    },
  ]);
  const define = { ASSETS: JSON.stringify(Object.fromEntries(assets)) };
  buildSync({ entryPoints: ['pages/index.ts'], outfile, bundle: true, platform: 'node', define });
}

// esbuild escapes what would not survive inside a <script> element, such as dagre's NUL characters.
function assetOf(file, banner = {}) {
  const options = { entryPoints: [file], bundle: true, minify: true, legalComments: 'none', banner, write: false };
  const [{ text }] = buildSync(options).outputFiles;
  return { text, hash: createHash('sha256').update(text).digest('base64') };
}
