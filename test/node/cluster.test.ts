import { expect, test } from 'vitest';
import { execute, projectWith } from '../support/processes.js';

test.each([
  ['a signal', `worker.process.kill('SIGINT')`, 'closed\nworker ended with 0\n'],
  ['a disconnect', 'worker.disconnect()', 'closed\nworker ended with 0\n'],
  ['the death of the primary', `process.kill(process.pid, 'SIGKILL')`, 'closed\n'],
])('a cluster worker stops in order after %s, and exits by itself', async (_, end, stdout) => {
  const cwd = projectWith({
    'main.js': `import cluster from 'node:cluster';
      import { createApp, lifecycle } from 'bootwright';
      import { http } from 'bootwright/modules/http';
      import { run } from 'bootwright/node';
      if (cluster.isPrimary) {
        const worker = cluster.fork().on('exit', (code) => console.log('worker ended with', code));
        worker.once('message', () => ${end});
      } else {
        const db = { name: 'db', shutdown: () => new Promise((resolve) => setTimeout(resolve, 50)).then(() => console.log('closed')) };
        const app = createApp({ modules: [db, http({ port: 0 })], timeouts: { stop: Infinity } });
        app.on(lifecycle.started, () => process.send('up'));
        await run(app);
      }`,
  });
  expect(await execute('node', ['main.js'], { cwd })).toMatchObject({ stdout, stderr: '' });
});
