// Serves one app through both frameworks: npx tsx examples/frameworks/main.ts

import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createApp, defineModule } from 'bootwright';
import { run } from 'bootwright/node';
import { expressServer } from './express.js';
import { fastifyServer } from './fastify.js';
import { shop } from './services.js';

const servers = defineModule({
  name: 'servers',
  requires: ['shop'],
  async ready(c) {
    const first = fastifyServer(c);
    c.defer(() => first.close());
    console.log(`Fastify takes POST ${await first.listen({ host: '127.0.0.1', port: 0 })}/orders`);

    const second = expressServer(c).listen(0, '127.0.0.1');
    c.defer(() => once(second.close(), 'close'));
    await once(second, 'listening');
    console.log(`Express takes POST http://127.0.0.1:${(second.address() as AddressInfo).port}/orders`);
  },
});

await run(createApp({ modules: [shop, servers] }));
