import { execFileSync } from 'node:child_process';

export const ROUNDS = Number(process.env.ROUNDS ?? 5);

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** What a new Node process prints, as JSON. */
export function inProcess(...args) {
  return JSON.parse(
    execFileSync(process.execPath, args, {
      cwd: import.meta.dirname,
      encoding: 'utf8',
      env: { ...process.env, NODE_ENV: 'production' },
    }),
  );
}

/** Measures each entry once per round, so that a slow spell of the machine hits all alike. Gives the medians. */
export function interleaved(names, measure) {
  const samples = Array.from({ length: ROUNDS }, () => names.map(measure));
  return Object.fromEntries(names.map((name, index) => [name, median(samples.map((round) => round[index]))]));
}

/** The bytes in use after garbage collection. It needs --expose-gc. */
export function heap() {
  for (let pass = 0; pass < 3; pass++) globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export function duration(nanoseconds) {
  const [unit, size] = [
    ['ms', 1e6],
    ['µs', 1e3],
  ].find(([, least]) => nanoseconds >= least) ?? ['ns', 1];
  return `${Number((nanoseconds / size).toPrecision(3))} ${unit}`;
}

export const verdict = (value, limit, unit = '') =>
  limit === undefined ? '' : `${limit}${unit}: ${value <= limit ? 'met' : '**missed**'}`;

export const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

export function table(...titles) {
  console.log();
  row(...titles);
  row(...titles.map(() => '---'));
}
