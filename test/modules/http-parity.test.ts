import { join } from 'node:path';
import { expect, test } from 'vitest';
import { background } from '../support/processes.js';

const chunked = (text) => ({ method: 'POST', body: new Blob([text]).stream(), duplex: 'half' });
const requests = (): Array<[string, any?]> => [
  ...[
    '/text',
    '/posts/a%20b?q=1&q=2',
    '/moved',
    '/tagged',
    '/large',
    '/secret',
    '/teapot',
    '/broken',
    '/stream',
    '/events',
    '/empty',
    '/absent',
  ].map((path): [string] => [path]),
  ['/text', { method: 'HEAD' }],
  ['/text', { method: 'DELETE' }],
  ['/echo', { method: 'OPTIONS', headers: { origin: 'http://localhost', 'access-control-request-method': 'POST' } }],
  ['/cookies', { headers: { cookie: 'in=2' } }],
  ['/tagged', { headers: { 'if-none-match': '*' } }],
  ['/secret', { headers: { authorization: `Basic ${btoa('user:password')}` } }],
  ['/echo', { method: 'POST', body: 'whole' }],
  ['/echo', chunked('in chunks')],
  ['/late', { method: 'POST', body: 'read by the route' }],
  ['/unread', { method: 'POST', body: 'not read' }],
  ['/copy', chunked('copied')],
  ['/form', { method: 'POST', body: new URLSearchParams({ a: 'é' }) }],
  ['/echo', chunked('x'.repeat(2000))],
];

/** How a body is framed is the adapter's choice, which depends on the class of the response. */
const FRAMING = new Set(['date', 'content-length', 'transfer-encoding']);

async function answersOf(setup) {
  const { printed, output } = background('node', [join(import.meta.dirname, 'hono-server.js'), JSON.stringify(setup)]);
  await printed(/http\S+\n/);
  const answers = [];
  for (const [path, init] of requests()) {
    const response = await fetch(output.stdout.trim() + path, { redirect: 'manual', ...init });
    const headers = [...response.headers]
      .filter(([name]) => !FRAMING.has(name))
      .map((it) => it.join(': ').replace('; charset', ';charset'));
    answers.push({ path, status: response.status, headers, body: await response.text() });
  }
  return answers;
}

test.each([
  [{}, false],
  [{}, true],
  [{ overrideGlobals: true }, true],
])('http(%j) answers as plain Hono does (middleware: %s)', async (options, withMiddleware) => {
  const plain = await answersOf({ withMiddleware });
  expect(plain.map(({ status }) => status)).toEqual(
    expect.arrayContaining([200, 201, 204, 302, 404, 418, 500, ...(withMiddleware ? [401, 413] : [])]),
  );
  expect(await answersOf({ options, withMiddleware })).toEqual(plain);
});
