// Serves the blog until it is interrupted.

import { join } from 'node:path';
import { createApp, lifecycle } from 'bootwright';
import { HttpServer } from 'bootwright/modules/http';
import { run } from 'bootwright/node';
import { blog, plugins } from './blog.js';

const data = process.env.BLOG_DATA ?? join(import.meta.dirname, 'data');
const app = createApp(blog({ folder: process.argv[2], data, port: process.env.PORT ?? 3000, logLevel: 'info' }));

async function open(): Promise<void> {
  for (const { name } of plugins) await app.activate(name);
  console.log(`Serving on ${app.get(HttpServer).url}`);
}

app.on(lifecycle.started, () => void open().catch(console.error));
await run(app);
