import { expect, test } from 'vitest';
import { bin, execute } from '../support/processes.js';

test.each(['false', 'true'])(
  'right wiring compiles and wrong wiring does not, with experimentalDecorators %s',
  async (legacy) => {
    expect(await execute(bin('tsc'), ['-p', 'test/types', '--experimentalDecorators', legacy])).toMatchObject({
      code: 0,
      stdout: '',
    });
  },
);
