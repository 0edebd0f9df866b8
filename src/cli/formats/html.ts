import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ownFolder } from '../../node/own-package.js';
import type { Report } from './report.js';

/** The inspector: one file that holds its script, its style and the report, and may load nothing else. */
export function toHtml(report: Report): string {
  const [script, style] = ['js', 'css'].map((type) =>
    readFileSync(join(ownFolder(), `dist/inspector.${type}`), 'utf8'),
  ) as [string, string];
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  // Without a "<", no name can end the element that holds the data.
  const data = JSON.stringify(report).replaceAll('<', String.raw`\u003c`);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Bootwright inspector</title>
<style>${style}</style>
</head>
<body>
<noscript>The inspector needs JavaScript.</noscript>
<script type="application/json" id="report">${data}</script>
<script>${script}</script>
</body>
</html>`;
}
