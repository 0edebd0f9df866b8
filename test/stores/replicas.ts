import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { background, folderWith, outputOf } from '../support/processes.js';

const times = (count, item) => Array.from({ length: count }, () => item);

/** What a store must do across real processes. `newPlace` says where its replicas find it. */
export function servesReplicas(newPlace) {
  function cluster() {
    const [place, log] = [newPlace(), join(folderWith({ log: '' }), 'log')];
    const args = (job, version = '1.0.0') => [
      join(import.meta.dirname, 'replica.js'),
      JSON.stringify({ place, log, version, job }),
    ];
    return { args, lines: () => readFileSync(log, 'utf8').trim().split('\n') };
  }

  describe('across processes', () => {
    test('8 that start together activate and upgrade once in all, and none boots before that has finished', async () => {
      const { args, lines } = cluster();
      const together = (job, version) =>
        Promise.all(times(8, args(job, version)).map((list) => outputOf('node', list)));
      await together('activate', '1.0.0');
      await together('start', '2.0.0');
      expect(lines().filter((line) => line === 'p.activate')).toHaveLength(1);
      expect(lines().filter((line) => line !== 'p.activate')).toEqual([
        'activate began',
        'activate ended',
        ...times(8, 'boot'),
        'upgrade began',
        'upgrade ended',
        ...times(8, 'boot'),
      ]);
    });

    test('running ones follow a switch without repeating its hook', async () => {
      const { args, lines } = cluster();
      const replicas = times(3, args('serve')).map((list) => background('node', list));
      await Promise.all(replicas.map(({ printed }) => printed('started')));
      for (const [job, state] of [
        ['activate', 'on'],
        ['deactivate', 'off'],
      ]) {
        await outputOf('node', args(job));
        await Promise.all(replicas.map(({ printed }) => printed(`switched ${state}`)));
      }
      expect(lines().filter((line) => line.startsWith('p.'))).toEqual(['p.activate', 'p.deactivate']);
    });

    test('the lock dies with its holder, and the hook that did not finish runs again', async () => {
      const { args, lines } = cluster();
      const doomed = background('node', args('hang'));
      await doomed.printed('hanging');
      const heir = outputOf('node', args('start'));
      doomed.child.kill('SIGKILL');
      await heir;
      expect(lines()).toEqual(['activate began', 'activate began', 'activate ended', 'boot']);
    });
  });
}
