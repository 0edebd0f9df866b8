// The pages as whole documents. The build bundles this file as `#pages`, with each page's script and style inside.

import type { Page } from '#pages';

interface Asset {
  readonly text: string;
  /** Its SHA-256, in base 64. */
  readonly hash: string;
}

declare const ASSETS: Record<'admin' | 'inspector', { readonly script: Asset; readonly style: Asset }>;

export const admin: Page = pageOf('admin', "connect-src 'self'");
export const inspector: Page = pageOf('inspector');

function pageOf(name: keyof typeof ASSETS, ...allowances: string[]): Page {
  const { script, style } = ASSETS[name];
  const own = [`script-src 'sha256-${script.hash}'`, `style-src 'sha256-${style.hash}'`];
  const policy = ["default-src 'none'", "base-uri 'none'", "form-action 'none'", ...own, ...allowances].join('; ');
  // Without a "<", no text can end the element that holds the data.
  const embedded = (data: object): string =>
    `<script type="application/json" id="report">${JSON.stringify(data).replaceAll('<', String.raw`\u003c`)}</script>`;
  const html = (data?: object): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Bootwright ${name}</title>
<style>${style.text}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
${data ? embedded(data) : ''}
<script>${script.text}</script>
</body>
</html>`;
  return { policy, html };
}
