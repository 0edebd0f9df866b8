// Boots the blog, uses it over HTTP, and prints what it sees.

import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BootwrightError, createApp, lifecycle, type App } from 'bootwright';
import { HttpServer } from 'bootwright/modules/http';
import { blog, plugins } from './blog.js';

const token = randomUUID();

function showServices(app: App, when: string): void {
  const services = app
    .graph()
    .bindings.filter(({ role, kind, lifetime }) => role === 'bind' && kind !== 'value' && lifetime === 'singleton');
  const names = (built: boolean): string =>
    services
      .filter((service) => service.built === built)
      .map(({ key }) => key)
      .join(', ') || 'none';
  console.log(`\nServices ${when}\n  built:     ${names(true)}\n  not built: ${names(false)}\n`);
}

async function visit(app: App, path: string, secretQuery = ''): Promise<string> {
  const response = await fetch(`${app.get(HttpServer).url}${path}${secretQuery}`);
  const body = await response.text();
  const entries = body.match(/<item>|<li><a href="\/posts\//g)?.length;
  const seen = /<p class="byline">(.*?)<\/p>/.exec(body)?.[1] ?? (entries && `${entries} listed`);
  console.log(`GET ${path} -> ${response.status}${seen ? `, ${seen}` : ''}`);
  if (response.status >= 500) process.exitCode = 1;
  return body;
}

async function comment(app: App, path: string, who: string, bearer: string): Promise<void> {
  const { status } = await fetch(`${app.get(HttpServer).url}${path}`, {
    method: 'POST',
    headers: { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' },
    body: JSON.stringify({ author: who, text: 'Well put.' }),
  });
  console.log(`POST ${path}, as ${who} -> ${status}`);
  if (status >= 500) process.exitCode = 1;
}

async function tour(app: App): Promise<void> {
  app.on(lifecycle.started, ({ duration }) =>
    console.log(`Started in ${duration.toFixed(0)} ms on ${app.get(HttpServer).url}`),
  );
  app.on(lifecycle.switched, ({ module, state, duration }) =>
    console.log(`Switched ${module} ${state} in ${duration.toFixed(1)} ms`),
  );
  app.on(lifecycle.stopped, ({ duration }) => console.log(`\nStopped in ${duration.toFixed(0)} ms`));
  await app.start();
  for (const { name } of plugins) if (name !== 'feed') await app.activate(name);
  showServices(app, 'before the first request');

  const [, path, title = ''] = /<li><a href="([^"]+)">([^<]*)/.exec(await visit(app, '/')) ?? [];
  if (path) {
    const post = path.replaceAll('&#39;', "'");
    await visit(app, post);
    await visit(app, post);
    await comment(app, post.replace('/posts/', '/comments/'), 'a stranger', 'guess');
    await comment(app, post.replace('/posts/', '/comments/'), 'a reader with the token', token);
  }
  showServices(app, 'after reading');
  await visit(app, `/search?q=${encodeURIComponent(/\p{L}+/u.exec(title)?.[0] ?? 'post')}`);
  await visit(app, '/admin', `?token=${token}`);
  showServices(app, 'after a search and a look at the admin page');

  await visit(app, '/feed.xml');
  await app.activate('feed');
  await visit(app, '/feed.xml');
  await app.deactivate('feed');
  await visit(app, '/feed.xml');
}

const data = await mkdtemp(join(tmpdir(), 'blog-'));
const app = createApp(blog({ folder: process.argv[2], data, token }));
try {
  await tour(app);
} catch (error) {
  console.error(error instanceof BootwrightError ? error.message : error);
  process.exitCode = 1;
} finally {
  await app.stop();
  await rm(data, { recursive: true });
}
