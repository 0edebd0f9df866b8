// Times one workload of one library in this process, and prints nanoseconds per operation.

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
  if (operation.awaited) await repeatAwaited(count);
  else repeat(count);
  return performance.now() - began;
}

// Batches grow to 20 ms, which also warms the code up. The fastest batch counts: a shared machine only ever adds time.
let count = 1;
while ((await time(count)) < 20) count *= 2;
const samples = [];
const began = performance.now();
while (samples.length < 25 && (samples.length < 3 || performance.now() - began < 2000)) samples.push(await time(count));
console.log((Math.min(...samples) * 1e6) / count);
