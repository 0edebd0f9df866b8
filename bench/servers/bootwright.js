import { createApp } from '../../dist/index.js';
import { http, HttpServer } from '../../dist/modules/http.js';
import { listening } from './shared.js';
import { register } from './site.js';

const overrideGlobals = process.argv[3] === 'overrideGlobals';
const app = createApp({ modules: [http({ port: 0, overrideGlobals }), { name: 'site', register }] });
await app.start();
listening(new URL(app.get(HttpServer).url).port);
