// Times one workload of one library in this process, and prints nanoseconds per operation.

import { median } from './report.js';
import { WORKLOADS } from './workloads.js';

const [library, workload] = process.argv.slice(2);
const operation = await WORKLOADS[workload](await import(`./libraries/${library}.js`));

/** Results are stored, so that the compiler cannot drop the work that made them. */
const sink = Array.from({ length: 8 });

function repeat(count) {
  for (let step = 0; step < count; step++) sink[step & 7] = operation(step);
}

async function repeatAwaited(count) {
  for (let step = 0; step < count; step++) sink[step & 7] = await operation(step);
}

async function time(count) {
  const began = performance.now();
  await (operation.awaited ? repeatAwaited : repeat)(count);
  return performance.now() - began;
}

// Batches grow to 40 ms, which also warms the code up. Then come two more to warm up, and seven that count.
let count = 1;
while ((await time(count)) < 40) count *= 2;
const samples = [];
for (const began = performance.now(); samples.length < 9 && (samples.length < 3 || performance.now() - began < 3000);)
  samples.push(await time(count));
console.log((median(samples.slice(2)) * 1e6) / count);
