import { fork } from 'node:child_process';
import { on } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { createApp, lifecycle } from 'bootwright';
import { HttpServer } from 'bootwright/modules/http';
import { HTTPException } from 'hono/http-exception';
import Libsql from 'libsql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { blog, plugins } from '../../examples/blog/blog.js';
import { database } from '../../examples/blog/modules/database.js';
import { pages } from '../../examples/blog/modules/pages.js';
import { posts } from '../../examples/blog/modules/posts.js';
import { renderer } from '../../examples/blog/modules/renderer.js';
import { commentAdded } from '../../examples/blog/plugins/comments.js';
import { started, states } from '../support/apps.js';
import { SAVED_AS } from '../support/encodings.js';
import { gate, raise } from '../support/outcomes.js';
import { background, bin, folderWith, outputOf } from '../support/processes.js';

async function openBlog(folder, data = folderWith()) {
  const app = await started(blog({ folder, data, logLevel: 'silent', token: 'secret' }));
  for (const { name } of plugins) await app.activate(name);
  const { url } = app.get(HttpServer);
  return { app, url, page: async (path) => (await fetch(url + path)).text() };
}

test('it serves posts with every plugin, and keeps counts across a switch', async () => {
  const { app, page } = await openBlog(
    folderWith({
      'one.md': `# First\n${'word '.repeat(600)}`,
      'sub/Two.MD': '--- \ntitle: "Second" \n--- \nAbout herons.',
    }),
  );
  expect(await page('/')).toContain('<a href="/posts/one.md">First</a></li><li><a href="/posts/sub/Two.MD">Second</a>');
  expect(await page('/posts/one.md')).toContain('3 min read · 1 view<');
  expect(await page('/search?q=heron')).toMatch(/<ul><li><a href="\/posts\/sub\/Two.MD">Second<\/a><\/li><\/ul>/);
  expect((await page('/feed.xml')).match(/<item>/g)).toHaveLength(2);
  await app.deactivate('views');
  expect(await page('/posts/one.md')).toContain('3 min read<');
  await app.activate('views');
  expect(await page('/posts/one.md')).toContain('2 views');
  await app.deactivate('views');
  await app.uninstall('views');
  await app.activate('views');
  expect(await page('/posts/one.md')).toContain('1 view<');
});

test('a comment needs the token and a valid body, and is kept only if its whole request succeeds', async () => {
  const { app, url, page } = await openBlog(folderWith({ 'a.md': '' }));
  const send = async (text, { slug = 'a.md', token = 'secret' } = {}) => {
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const body = JSON.stringify({ author: 'reader', text });
    return (await fetch(`${url}/comments/${slug}`, { method: 'POST', headers, body })).status;
  };
  const kept = async () => JSON.parse(await page('/comments/a.md')).map(({ text }) => text);
  const [arrival, verdict] = [gate(), gate()];
  app.on(commentAdded, async (_, { text }) => {
    if (text === 'broken') throw new Error('The mail could not be sent.');
    if (text === 'spam') await (arrival.open(), verdict.opened).then(() => raise(new HTTPException(422)));
  });
  const refused = [send('x', { token: 'guess' }), send(' '), send('x'.repeat(20_000)), send('x', { slug: 'b.md' })];
  expect([...(await Promise.all(refused)), await send('broken')]).toEqual([401, 400, 413, 404, 500]);

  const spam = send('spam');
  await arrival.opened;
  const text = "'); DROP TABLE comments; --\0";
  const waiting = send(` ${text}`);
  expect(await kept()).toEqual([]);
  verdict.open();
  expect([await spam, await waiting, await kept()]).toEqual([422, 201, [text]]);
});

test('the reading time follows its settings, and is refused with a bad one', async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const folder = folderWith({ 'one.md': 'word '.repeat(600) });
  vi.stubEnv('BLOG_READING_TIME__WORDS_PER_MINUTE', '100');
  expect(await (await openBlog(folder)).page('/posts/one.md')).toContain('6 min read');
  vi.stubEnv('BLOG_READING_TIME__WORDS_PER_MINUTE', 'fast');
  await expect(openBlog(folder)).rejects.toThrow('"readingTime.wordsPerMinute" is not valid');
});

test('text from files and requests stays text', async () => {
  const name = `it's "<b>" & 100%; DROP TABLE views.md`;
  const { page } = await openBlog(
    folderWith({ [name]: '# <script>a</script> \u0001]]>\n<img src=x onerror=a()>\n\n[x](javascript:a())' }),
  );
  const attack = encodeURIComponent('"><script>a</script>');
  const texts = await Promise.all(
    ['/', `/posts/${encodeURIComponent(name)}`, `/posts/${attack}`, `/search?q=${attack}`, '/feed.xml'].map(page),
  );
  for (const text of texts) expect(text).not.toMatch(/<script|<img|<b>|href="javascript/);
  expect(texts[1]).toContain('1 view');
  expect(texts[4]).toContain('<title>&lt;script&gt;a&lt;/script&gt;  ]]&gt;</title>');
});

test('no request reads outside the folder', async () => {
  const root = folderWith({ 'secret.md': 'secret', 'posts/open.md': 'open' });
  symlinkSync(join(root, 'secret.md'), join(root, 'posts/link.md'));
  symlinkSync(root, join(root, 'posts/up'));
  const { url } = await openBlog(join(root, 'posts'));
  const statusOf = (path) =>
    new Promise((resolve) => request(url, { path }, (response) => resolve(response.resume().statusCode)).end());
  const paths = [
    '../secret.md',
    '..%2Fsecret.md',
    '%2e%2e/secret.md',
    'link.md',
    'up/secret.md',
    `${root}/secret.md`,
    'open.md%00',
    '%E0%A4%A',
  ];
  for (const path of paths) expect(await statusOf(`/posts/${path}`)).toBeOneOf([400, 404]);
  expect(await statusOf('/posts/open.md')).toBe(200);
});

test('a post reads the same however it was saved, and one in a code page is left out', async () => {
  const text = '# Café\n\nText\n';
  const files = Object.fromEntries(SAVED_AS.map(([, save], index) => [`${index}.md`, save(text)]));
  const { page } = await openBlog(folderWith({ ...files, 'latin.md': Buffer.from(text, 'latin1') }));
  for (const name of Object.keys(files)) expect(await page(`/posts/${name}`)).toContain('<h1>Café</h1>\n<p>Text</p>');
  expect(await page('/')).not.toContain('latin.md');
});

test('a folder that does not exist fails the start', async () => {
  const data = folderWith();
  await expect(createApp(blog({ folder: join(data, 'absent'), data, logLevel: 'silent' })).start()).rejects.toThrow(
    'absent is not a folder',
  );
});

test('the tour shows what it finds in the folder it is given', async () => {
  const output = await outputOf(bin('tsx'), ['examples/blog/tour.ts', folderWith({ 'only.md': '# Herons' })]);
  expect(output).toMatch(
    /not built: .*search\.index[^]*GET \/posts\/only\.md -> 200, 1 min read · 2 views[^]*not built: none/,
  );
  expect(output).toMatch(/feed.xml -> 404[^]*feed.xml -> 200, 1 listed[^]*feed.xml -> 404[^]*Stopped/);
});

test('the server keeps serving until it is interrupted', async () => {
  const env = { PORT: '0', BLOG_DATA: folderWith() };
  const { child, printed, output, ended } = background(
    'node',
    ['--import', 'tsx', 'examples/blog/serve.ts', folderWith({ 'a.md': '' })],
    { env },
  );
  await printed(/The admin page is at \S+\n/);
  const link = /is at (\S+)/.exec(output.stdout)[1];
  const statuses = [link, `${link}0`, link.split('?')[0]].map(async (it) => (await fetch(it)).status);
  expect(await Promise.all(statuses)).toEqual([200, 403, 403]);
  expect((await fetch(`${/Serving on (\S+)/.exec(output.stdout)[1]}/feed.xml`)).status).toBe(200);
  child.kill('SIGINT');
  expect((await ended).code).toBe(0);
});

test('it remembers its plugins, and upgrades the table of version 1 with its counts', async () => {
  const data = folderWith({ 'modules.json': { format: 1, modules: { views: { on: true, version: '1.0.0' } } } });
  const db = new Libsql(join(data, 'blog.db'));
  db.exec("CREATE TABLE views (slug TEXT PRIMARY KEY, count INTEGER NOT NULL); INSERT INTO views VALUES ('a.md', 41)");
  db.close();
  const app = await started(blog({ folder: folderWith({ 'a.md': '' }), data }));
  expect(await (await fetch(`${app.get(HttpServer).url}/posts/a.md`)).text()).toContain('>42 views<');
  expect(JSON.parse(readFileSync(join(data, 'modules.json'), 'utf8')).modules.views).toEqual({
    on: true,
    version: '2.0.0',
  });
});

test('it serves 20,000 requests from another process through 200 switches and 200 replacements, with no failure', async () => {
  const { app, url } = await openBlog(folderWith({ 'a.md': '# Herons\nSome *text*.', 'b.md': '# Cranes' }));
  const client = fork(join(import.meta.dirname, 'load.js'), [url], { execArgv: [] });
  onTestFinished(() => void client.kill());
  const repeats = [];
  app.on(lifecycle.repeated, (event) => void repeats.push(event));
  const replaceable = [...plugins, database, posts, renderer, pages];
  let switches = 0;
  // The client reports every hundredth answer and does not wait, so each switch meets requests in flight.
  let report;
  for await ([report] of on(client, 'message')) {
    if (report !== 'progress') break;
    if (switches === 200) continue;
    const { name } = plugins[switches % plugins.length];
    await (states(app)[name] === 'on' ? app.deactivate(name) : app.activate(name));
    await app.replace({ ...replaceable[switches % replaceable.length], version: `3.0.${switches}` });
    if (++switches === 200) client.send('enough');
  }
  expect([switches, Object.keys(report.outcomes), report.connections]).toEqual([200, ['200', '404'], 8]);
  expect(repeats).toEqual([]);
  // Only the routes of plugins may be absent. Those of a module that is being replaced never are.
  expect(report.absent).toEqual(['/feed.xml', '/search?q=herons']);
  expect(report.outcomes[200] + report.outcomes[404]).toBeGreaterThanOrEqual(20_000);
});
