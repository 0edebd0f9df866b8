// What following hooks through `await` costs the rest of the process, while that is on and afterwards.

import { createApp } from '../dist/index.js';
import { duration, inProcess, interleaved, row, table } from './report.js';

const COUNT = 300_000;
const next = async (number) => number + 1;

/** Nanoseconds for each `await`, in the fastest of 15 batches. */
async function timeAwaits() {
  let fastest = Infinity;
  for (let batch = 0; batch < 15; batch++) {
    const began = performance.now();
    for (let number = 0; number < COUNT;) number = await next(number);
    fastest = Math.min(fastest, performance.now() - began);
  }
  return (fastest * 1e6) / COUNT;
}

const CASES = {
  'No app has started': timeAwaits,
  'After a start': () =>
    createApp({ modules: [{ name: 'm', async boot() {} }] })
      .start()
      .then(timeAwaits),
  async 'Beside a hook that waits'() {
    let time;
    // The timer takes the measurement out of the hook, as a request would be.
    const boot = () => new Promise((resolve) => setTimeout(() => resolve((time = timeAwaits()))));
    await createApp({ modules: [{ name: 'm', boot }] }).start();
    return time;
  },
};

if (process.argv[2]) console.log(await CASES[process.argv[2]]());
else {
  const times = interleaved(Object.keys(CASES), (name) => inProcess('awaits.js', name));
  table('When', 'One `await`');
  for (const [name, time] of Object.entries(times)) row(name, duration(time));
}
