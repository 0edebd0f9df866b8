// Requests pages on 8 connections until it has made 20,000 and is told that it is enough.

import { Agent, get } from 'node:http';

const PATHS = ['/', '/posts/a.md', '/feed.xml', '/posts/b.md', '/search?q=herons'];
const [MINIMUM, MAXIMUM] = [20_000, 200_000];
const agent = new Agent({ keepAlive: true, maxSockets: 8 });
const [outcomes, sockets, absent] = [{}, new Set(), new Set()];
let [sent, enough] = [0, false];
process.once('message', () => (enough = true));

const request = (path) =>
  new Promise((resolve) => {
    const failed = (error) => resolve(error.code);
    get(process.argv[2] + path, { agent }, (response) =>
      response
        .on('error', failed)
        .on('end', () => resolve(response.statusCode))
        .resume(),
    )
      .on('socket', (socket) => sockets.add(socket))
      .on('error', failed);
  });

const isDone = () => sent >= (enough ? MINIMUM : MAXIMUM);

async function work() {
  while (!isDone()) {
    if (++sent % 100 === 0) process.send('progress');
    const path = PATHS[sent % PATHS.length];
    const outcome = await request(path);
    if (outcome === 404) absent.add(path);
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
}

await Promise.all(Array.from({ length: 8 }, work));
process.send({ outcomes, connections: sockets.size, absent: [...absent].toSorted((a, b) => a.localeCompare(b)) }, () =>
  process.exit(),
);
