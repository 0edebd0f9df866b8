import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';

const POST = {
  method: 'POST',
  headers: { authorization: 'Bearer secret', 'content-type': 'application/json' },
  body: JSON.stringify({ name: 'renamed' }),
};
const [WARM_UP, MEASURED] = [15_000, 25_000];

/** Starts one of `servers/`, and gives the nanoseconds to its first answer, and its CPU time for each request. */
export async function measure([file, ...args], setup) {
  const began = performance.now();
  const server = fork(`${import.meta.dirname}/servers/${file}.js`, [JSON.stringify(setup), ...args], {
    env: { NODE_ENV: 'production' },
  });
  try {
    const url = `http://127.0.0.1:${(await once(server, 'message'))[0]}/users/7`;
    const init = setup.isPost ? POST : {};
    const first = await fetch(url, init);
    const start = (performance.now() - began) * 1e6;
    assert.deepEqual(
      [await first.json(), first.headers.has('x-tag')],
      [{ id: '7', name: setup.isPost ? 'renamed' : 'user 7', session: 1 }, setup.middleware],
    );
    const cpuAfter = async (amount) => {
      const result = await autocannon({ url, ...init, amount, connections: 16, sampleInt: 50 });
      assert.equal(result['2xx'], amount);
      server.send('cpu');
      const [{ user, system }] = await once(server, 'message');
      return (user + system) * 1000;
    };
    const before = await cpuAfter(WARM_UP);
    return { start, request: ((await cpuAfter(MEASURED)) - before) / MEASURED };
  } finally {
    server.kill();
  }
}
