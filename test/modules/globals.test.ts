import { globals, hostGlobal } from 'bootwright/modules/globals';
import { expect, onTestFinished, test, vi } from 'vitest';
import { started } from '../support/apps.js';
import { resource } from '../support/outcomes.js';

test('a global is empty until the host defines it, is read at each request, and is never disposed', async () => {
  onTestFinished(() => void vi.unstubAllGlobals());
  const log = [];
  const app = await started({ modules: [globals(['later'])] });
  const scope = app.createScope();
  expect([scope.get(hostGlobal('later')), app.has(hostGlobal('fetch'))]).toEqual([undefined, false]);
  vi.stubGlobal('later', resource(log, 'host'));
  expect(scope.get(hostGlobal<any>('later')).name).toBe('host');
  await scope.dispose();
  expect(log).toEqual([]);
});

test('a test can replace one', async () => {
  const fake = vi.fn();
  const app = await started({
    modules: [globals(['fetch', 'Date'])],
    overrides: (c) => c.rebind(hostGlobal('fetch')).toValue(fake),
  });
  expect([app.get(hostGlobal('fetch')), app.get(hostGlobal('Date'))]).toEqual([fake, Date]);
  expect(() => globals('fetch' as any)).toThrow('a list of names');
});
