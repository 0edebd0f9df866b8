// Bootwright beside its peers. Name workloads as arguments to run only those.

import { execFileSync } from 'node:child_process';
import { duration, inProcess, interleaved, row, table, verdict } from './report.js';

const CONTAINERS = ['ditox', 'inferdi', 'inversify', 'awilix', 'tsyringe'];
const HOOKS = { peers: ['event-emitter'], shown: ['tapable', 'wordpress-hooks', 'by-hand'] };

/** `forms` are other workloads with the same result; each peer counts with its fastest. */
const ROWS = {
  warm: { title: 'Warm singleton `get`, over 64 tokens', peers: CONTAINERS, target: 0.6 },
  tree: { title: 'Transient tree of 10 objects', peers: CONTAINERS, forms: ['treeFactories'], target: 0.5 },
  scope: { title: 'Scope: open, provide, 5 `get`s, dispose', peers: CONTAINERS, target: 0.5 },
  cold: { title: 'New container, bind and resolve 1,000', peers: CONTAINERS, target: 1 },
  coldDistinct: {
    title: 'The same, where each class has code of its own',
    peers: ['ditox', 'inferdi'],
    forms: ['coldFactories'],
    target: 1,
  },
  boot: {
    title: 'Check, boot and stop 2,000 modules',
    peers: ['avvio', 'lumino'],
    shown: ['nestjs', 'by-hand'],
    target: 1,
  },
  bootUsing: { title: 'The same, where each boot uses its services', peers: ['avvio'], shown: [], target: 1.3 },
  action: { title: 'Action with 10 handlers', ...HOOKS, target: 1 },
  filter: { title: 'Filter with 10 handlers', ...HOOKS, target: 1 },
  handleReading: { title: 'Method call on a built lazy handle', peers: ['tsyringe'], target: 0.35 },
  handle: { title: 'The same, where the method writes a field', peers: ['tsyringe'], target: 0.35 },
  warmClasses: { title: 'Warm `get` by class', peers: ['inversify', 'tsyringe'], shown: [] },
  mixedGraphs: { title: 'Mixed: 32 different graphs', peers: CONTAINERS, shown: [] },
  mixedHooks: { title: 'Mixed: 32 different hooks', ...HOOKS },
};

const isWanted = (name) => process.argv.length === 2 || process.argv.includes(name);
const measure = (entry) => inProcess('worker.js', ...entry.split(' '));

function compare(title, times, peers, target) {
  const [best] = peers.toSorted((a, b) => times[a] - times[b]);
  const ratio = times.bootwright / times[best];
  const others = Object.keys(times).filter((name) => name !== 'bootwright' && name !== best);
  row(
    title,
    duration(times.bootwright),
    `${best} ${duration(times[best])}`,
    ratio.toFixed(2),
    verdict(ratio, target),
    others.map((name) => `${name} ${duration(times[name])}`).join(', '),
  );
}

table('Work', 'Bootwright', 'Beside', 'Ratio', 'Target', 'Others');
for (const [workload, { title, peers, shown = ['by-hand'], forms = [], target }] of Object.entries(ROWS)) {
  if (!isWanted(workload)) continue;
  const libraries = ['bootwright', ...peers, ...shown];
  const entriesOf = (library) =>
    [workload, ...(peers.includes(library) ? forms : [])].map((form) => `${library} ${form}`);
  const times = interleaved(libraries.flatMap(entriesOf), measure);
  compare(
    title,
    Object.fromEntries(
      libraries.map((library) => [library, Math.min(...entriesOf(library).map((entry) => times[entry]))]),
    ),
    peers,
    target,
  );
}

if (isWanted('warmApp')) {
  const [bootwright, bare] = Object.values(interleaved(['bootwright warmApp', 'bootwright warm'], measure));
  compare('Warm `get` from an app', { bootwright, 'bare container': bare }, ['bare container']);
}

if (isWanted('import')) {
  // The base imports an empty file, so that starting Node's module loader is charged to neither.
  const files = ['./libraries/nothing.js', '../dist/index.js', 'awilix'];
  const wholeProcess = (file) => {
    const began = performance.now();
    execFileSync(process.execPath, ['--input-type=module', '-e', `import '${file}';`], { cwd: import.meta.dirname });
    return (performance.now() - began) * 1e6;
  };
  const fastestOfNine = (file) => Math.min(...Array.from({ length: 9 }, () => wholeProcess(file)));
  const [base, ours, awilix] = Object.values(interleaved(files, fastestOfNine));
  compare('Import, time added to a process', { bootwright: ours - base, awilix: awilix - base }, ['awilix'], 0.3);
}
