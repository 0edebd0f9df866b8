// What supervision adds to the CPU time of a request.

import { duration, median, ROUNDS, row, table } from './report.js';
import { measure } from './serving.js';

const MODES = {
  'Not supervised': 'off',
  'Supervised, the app’s route': 'app',
  'Supervised, a plugin’s route': 'plugin',
};

const samples = Object.values(MODES).map(() => []);
for (let round = 0; round < ROUNDS; round++) {
  for (const [index, mode] of Object.values(MODES).entries())
    samples[index].push((await measure(['supervised', mode], { middleware: false, routes: 1 })).request);
}
const times = samples.map(median);
table('Node', ...Object.keys(MODES));
row(process.versions.node, ...times.map((time) => `${duration(time)}, ${(time / times[0]).toFixed(2)}`));
