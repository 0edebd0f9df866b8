// Serves the blog until it is interrupted.

import { randomUUID } from 'node:crypto';
import { createApp, lifecycle } from 'bootwright';
import { HttpServer } from 'bootwright/modules/http';
import { run } from 'bootwright/node';
import { blog, DATA, plugins } from './blog.js';

const token = randomUUID();
const options = blog({ token, folder: process.argv[2], data: DATA, port: process.env.PORT ?? 3000, logLevel: 'info' });
const app = createApp(options);

/** Switches on the plugins that the store has never heard of. One that was switched off stays off. */
async function open(): Promise<void> {
  const known = (await options.store?.read())?.map(({ name }) => name);
  for (const { name } of plugins) if (!known?.includes(name)) await app.activate(name);
  const { url } = app.get(HttpServer);
  console.log(`Serving on ${url}`);
  console.log(`The admin page is at ${url}/admin?token=${token}`);
  console.log(`To comment, send the header "Authorization: Bearer ${token}".`);
}

app.on(lifecycle.started, () => void open().catch(console.error));
await run(app);
