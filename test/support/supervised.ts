import { once } from 'node:events';
import { expect } from 'vitest';
import { installPlugin } from './plugins.js';
import { background, projectWith } from './processes.js';

/** An app under `run`, which evaluates the code that it is sent. `failures` has all that it has published. */
const HOST = (modules, options) => `
  import { action, createApp, lifecycle, memoryStore, token } from 'bootwright';
  import { discoverPlugins, run } from 'bootwright/node';
  import { http, HttpServer, route } from 'bootwright/modules/http';
  const [plugins, store, failures, events] = [await discoverPlugins(), memoryStore(), [], []];
  await store.write(plugins.map(({ name, version }) => ({ name, version, on: true })));
  const db = { name: 'db', shutdown: () => console.log('db flushed') };
  const app = createApp({ modules: [db, ${modules}], plugins, store });
  app.on(lifecycle.failed, ({ error }) => failures.push({ module: error.module, message: error.message }));
  app.on(lifecycle.switched, (it) => events.push(it.module + (it.restarted ? ' restarted' : ' ' + it.state)));
  app.on(lifecycle.started, () => process.send({}));
  process.on('message', async (code) => process.send({ value: await eval(code) }));
  await run(app, ${options});
  process.disconnect();`;

/** `plugins` has the text of each plugin's entry. All of them are on. */
export async function supervised(
  node,
  plugins,
  { modules = '', options = '{ supervise: true }', flags = [] as string[] } = {},
) {
  const dependencies = Object.fromEntries(Object.keys(plugins).map((name) => [name, '*']));
  const cwd = projectWith({ 'package.json': { type: 'module', dependencies }, 'host.js': HOST(modules, options) });
  for (const [name, code] of Object.entries(plugins)) installPlugin(cwd, name, '1.0.0', { 'index.js': code });
  const running = background(node, [...flags, 'host.js'], { cwd, stdio: ['pipe', 'pipe', 'pipe', 'ipc'] });
  const { child, ended } = running;
  const gone = ended.then(({ stderr }) => stderr);
  const answer = async () => {
    const first = await Promise.race([once(child, 'message'), gone]);
    return typeof first === 'string' ? expect.fail(`The app has ended: ${first}`) : first[0].value;
  };
  await answer();
  const ask = (code) => (child.send(code), answer());
  const states = () => ask(`Object.fromEntries(app.status().map((it) => [it.name, it.state]))`);
  return { ...running, cwd, ask, states };
}
