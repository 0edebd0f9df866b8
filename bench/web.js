// The CPU time that a server spends on each request, and its time from spawn to the first answer.

import { duration, median, ROUNDS, row, table, verdict } from './report.js';
import { measure } from './serving.js';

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
/** The most that a server may cost, as a multiple of bare Hono: for one route, and for the guarded POST. */
const TARGETS = { 'Bootwright with `overrideGlobals`': [1.25, 1.25], 'Bootwright, default settings': [1.25, 1.5] };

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
