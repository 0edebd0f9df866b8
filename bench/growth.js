// How time, memory and size grow, against their targets.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { range } from './fixtures.js';
import { inProcess, interleaved, median, ROUNDS, row, table, verdict } from './report.js';

const ROOT = join(import.meta.dirname, '..');
const probe = (name, size) => inProcess('--expose-gc', 'probes.js', name, String(size));
const repeated = (measure) => median(range(ROUNDS).map(measure));
const report = (title, value, unit, limit) =>
  row(title, `${Number(value.toPrecision(3))}${unit}`, verdict(value, limit, unit));

function tenfold(name, small) {
  const rounds = range(ROUNDS).map(() => [probe(name, small), probe(name, small * 10)]);
  const ratio = (what) => median(rounds.map(([, large]) => large[what])) / median(rounds.map(([less]) => less[what]));
  const title = `From ${small.toLocaleString('en')} to ${(small * 10).toLocaleString('en')} ${name}`;
  report(`${title}: time`, ratio('ms'), '×', 15);
  report(`${title}: memory`, ratio('bytes'), '×', 15);
}

/** The time that tsc takes for an app of each size, as a whole process. */
function typeChecking(sizes) {
  const folder = mkdtempSync(join(tmpdir(), 'bootwright-types-'));
  for (const size of sizes) {
    const types = range(size).map(
      (n) =>
        `class S${n} { n${n} = ${n}; constructor(readonly port: number${n ? `, readonly before: S${n - 1}` : ''}) {} }`,
    );
    const bindings = range(size).map((n) => `c.bind(S${n}).toClass(S${n}, [param('port')${n ? `, S${n - 1}` : ''}]);`);
    const modules = range(size / 5).map(
      (m) => `{ name: 'm${m}', register(c) { ${bindings.slice(m * 5, m * 5 + 5).join('\n')} } }`,
    );
    const from = JSON.stringify(join(ROOT, 'dist/types/src/index.js'));
    writeFileSync(
      join(folder, `${size}.mts`),
      `import { createApp, param } from ${from};\n${types.join('\n')}\ncreateApp({ modules: [${modules.join(',\n')}] });`,
    );
  }
  const times = interleaved(sizes, (size) => {
    const began = performance.now();
    execFileSync(
      join(ROOT, 'node_modules/.bin/tsc'),
      ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', `${size}.mts`],
      { cwd: folder, stdio: 'inherit' },
    );
    return performance.now() - began;
  });
  rmSync(folder, { recursive: true });
  return times;
}

function kilobytes(names) {
  const stdin = { contents: `export ${names} from './dist/index.js';`, resolveDir: ROOT };
  const [bundle] = buildSync({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['semver'],
    write: false,
  }).outputFiles;
  return gzipSync(bundle.contents, { level: 9 }).length / 1000;
}

table('Measure', 'Result', 'Target');
tenfold('modules', 2000);
tenfold('bindings', 10_000);
tenfold('handlers', 10_000);
report('An unbuilt binding with one dependency', probe('unbuilt', 100_000), ' bytes', 400);
report('The same in a started app, whose check has linked it', probe('unbuiltInApp', 100_000), ' bytes', 400);
report(
  'Switching a small plugin among 2,000 modules, over a full start',
  repeated(() => probe('switching', 2000)),
  '×',
  0.1,
);
report(
  'A chain of 20,000 singletons: check, build, dispose',
  repeated(() => probe('chain', 20_000)),
  ' ms',
);
report('Heap growth over a million scopes', probe('scopes', 1_000_000), ' kB');
report(
  'Booting 100 modules of 50 ms at once, over 50 ms',
  repeated(() => probe('concurrency', 100)),
  '×',
  1.2,
);
const checked = typeChecking([200, 2000]);
report('Type-checking 2,000 bindings, over 200', checked[2000] / checked[200], '×', 12);
report('The main entry, minified and gzipped', kilobytes('*'), ' kB', 37);
report('A bundle of `Container` alone', kilobytes('{ Container }'), ' kB');
report('A bundle of `token`, `action` and `defineModule`', kilobytes('{ token, action, defineModule }'), ' kB', 4);
