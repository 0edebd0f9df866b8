import { createApp, lifecycle, memoryStore } from '../../dist/index.js';
import { http, HttpServer } from '../../dist/modules/http.js';
import { run } from '../../dist/node.js';
import { listening } from './shared.js';
import { register } from './site.js';

const [supervise, isPlugin] = [process.argv[3] !== 'off', process.argv[3] === 'plugin'];
const site = { name: 'site', register };
const plugin = isPlugin ? site : { name: 'beside', boot() {} };
const store = memoryStore();
await store.write([{ name: plugin.name, on: true }]);

const modules = [http({ port: 0, overrideGlobals: true }), ...(isPlugin ? [] : [site])];
const app = createApp({ modules, plugins: [plugin], store });
app.on(lifecycle.started, () => listening(new URL(app.get(HttpServer).url).port));
await run(app, { supervise });
process.exit();
