import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { background, eventually, folderWith } from '../support/processes.js';

const textsIn = async (store) => (await store.postings()).map(({ text }) => text).toSorted();

/** What a store with `post` and `postings` must do. `open` gives a store on a place that `newPlace` has made. */
export function showsProcesses(newPlace, open) {
  describe('postings', () => {
    test('are set, replaced and removed by id, leave the records alone, and a new one wakes the watchers', async () => {
      const place = newPlace();
      const [store, other, changed] = [open(place), open(place), vi.fn()];
      expect(await other.postings()).toEqual([]);
      onTestFinished(await store.watch(() => {}, expect.fail));
      onTestFinished(await other.watch(changed, expect.fail));
      await store.post('a', 'first');
      await eventually(() => expect(changed).toHaveBeenCalled());
      await store.post('b', `it's "é" \\ $1`);
      await store.post('a', 'second');
      expect(await textsIn(other)).toEqual([`it's "é" \\ $1`, 'second']);
      expect((await other.postings())[0].origin).toContain(`process ${process.pid} on `);
      for (const id of ['a', 'b', 'absent']) await store.post(id, undefined);
      expect([await other.postings(), await other.read()]).toEqual([[], []]);
    });

    test('of a process that is killed drop out, and those of one that is only paused do not', async () => {
      const place = newPlace();
      const job = { place, log: join(folderWith(), 'log'), version: '1.0.0', job: 'serve' };
      const { child, printed } = background('node', [join(import.meta.dirname, 'replica.js'), JSON.stringify(job)]);
      await printed('started');
      const store = open(place);
      await eventually(async () => expect((await textsIn(store)).join()).toContain('"isStarting":false'));
      child.kill('SIGSTOP');
      expect(await store.postings()).toHaveLength(1);
      child.kill('SIGKILL');
      await eventually(async () => expect(await store.postings()).toEqual([]));
    });
  });
}
