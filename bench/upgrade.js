// What it costs that a discovered plugin can be upgraded, and what each upgrade costs.

import { range } from './fixtures.js';
import { duration, inProcess, median, ROUNDS, row, table } from './report.js';

const probe = (...args) => inProcess('--expose-gc', 'upgrade-probe.js', ...args);

table('Plugin', 'Added to the start', 'Added resident memory', 'An upgrade', 'Heap that it leaves');
for (const [title, files] of Object.entries({ '10 kB of code': '1', '1 MB in 100 files': '100' })) {
  const rounds = range(ROUNDS).map(() => [probe(files), probe(files, 'direct')]);
  const of = (what, side = 0) => median(rounds.map((round) => round[side][what]));
  const added = (what) => of(what) - of(what, 1);
  row(
    title,
    duration(added('start')),
    `${Math.round(added('resident') / 1e6)} MB`,
    duration(of('upgrade')),
    `${Math.round(of('left') / 1e3)} kB`,
  );
}
