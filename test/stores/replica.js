// One replica. It takes its store and its job from the arguments, and notes its hooks in a shared file.

import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp, lifecycle } from 'bootwright';
import { fileStore, run } from 'bootwright/node';
import { postgresStore } from 'bootwright/postgres';
import pg from 'pg';

const { place, log, version, job } = JSON.parse(process.argv[2]);
const store = place.file
  ? fileStore(place.file)
  : postgresStore(new pg.Pool({ ...place.settings, max: 1, allowExitOnIdle: true }), { table: place.table });
const note = (line) => appendFileSync(log, `${line}\n`);

const slowly = (hook) => async () => {
  note(`${hook} began`);
  if (job === 'hang') console.log('hanging');
  await sleep(job === 'hang' ? 600_000 : 150);
  note(`${hook} ended`);
};
const app = createApp({
  store,
  modules: [{ name: 'm', version, activate: slowly('activate'), upgrade: slowly('upgrade'), boot: () => note('boot') }],
  plugins: [{ name: 'p', activate: () => note('p.activate'), deactivate: () => note('p.deactivate') }],
});

if (job === 'serve') {
  app.on(lifecycle.started, () => console.log('started'));
  app.on(lifecycle.switched, ({ state }) => console.log(`switched ${state}`));
  await run(app);
} else {
  await app.start();
  if (job === 'activate' || job === 'deactivate') await app[job]('p');
  await app.stop();
}
