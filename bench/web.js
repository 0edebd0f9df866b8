// The CPU time that a server spends on each request, and its time from spawn to the first answer.

import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { duration, median, ROUNDS, row, table, verdict } from './report.js';

const SERVERS = {
  'Bare Hono, wired by hand': ['hono'],
  'Bootwright with `overrideGlobals`': ['bootwright', 'overrideGlobals'],
  'Bootwright, default settings': ['bootwright'],
  'Fastify with @fastify/awilix': ['fastify'],
  'NestJS on Fastify': ['nestjs'],
};
const CASES = {
  'One route': { middleware: false, routes: 1 },
  'With a middleware': { middleware: true, routes: 1 },
  'Among 200 routes': { middleware: false, routes: 200 },
  'Guarded POST': { middleware: false, routes: 1, isPost: true },
};
const POST = {
  method: 'POST',
  headers: { authorization: 'Bearer secret', 'content-type': 'application/json' },
  body: JSON.stringify({ name: 'renamed' }),
};
/** The most that a server may cost, as a multiple of bare Hono: for one route, and for the guarded POST. */
const TARGETS = { 'Bootwright with `overrideGlobals`': [1.25, 1.25], 'Bootwright, default settings': [1.25, 1.5] };
const [WARM_UP, MEASURED] = [15_000, 25_000];

async function measure([file, ...args], setup) {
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

const samples = [];
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, setup] of Object.entries(CASES))
    for (const [server, program] of Object.entries(SERVERS))
      samples.push({ name, server, ...(await measure(program, setup)) });
}
const medianOf = (server, name, what) =>
  median(samples.filter((it) => it.server === server && it.name === name).map((it) => it[what]));
const [bare, plain, post] = [Object.keys(SERVERS)[0], 'One route', 'Guarded POST'];
const ratioOf = (server, name) => medianOf(server, name, 'request') / medianOf(bare, name, 'request');

table('Server', ...Object.keys(CASES), 'Spawn to first answer', 'Target for GET', 'For POST');
for (const server of Object.keys(SERVERS)) {
  const cells = Object.keys(CASES).map(
    (name) => `${duration(medianOf(server, name, 'request'))}, ${ratioOf(server, name).toFixed(2)}`,
  );
  row(
    server,
    ...cells,
    duration(medianOf(server, plain, 'start')),
    ...[plain, post].map((name, index) => verdict(ratioOf(server, name), TARGETS[server]?.[index])),
  );
}
