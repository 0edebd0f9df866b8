import { expect, test } from 'vitest';
import { bin, execute } from '../support/processes.js';

test('right wiring compiles, and each wrong wiring does not', async () => {
  expect(await execute(bin('tsc'), ['-p', 'test/types'])).toMatchObject({ code: 0, stdout: '' });
});
