// An app that runs the code it is sent, so that a test can use Node's real loaders. It is copied into a project.

import { createApp } from 'bootwright';
import { discoverPlugins } from 'bootwright/node';

const app = createApp({ plugins: process.argv[2] === 'list' ? await discoverPlugins() : () => discoverPlugins() });
await app.start();

const AsyncFunction = (async () => {}).constructor;
process.on('message', (code) =>
  new AsyncFunction('app', 'load', `return ${String(code)}`)(app, (name) => import(name)).then(
    (value) => process.send({ value }),
    (error) => process.send({ value: `${error.code}: ${error.message}` }),
  ),
);
process.send({});
