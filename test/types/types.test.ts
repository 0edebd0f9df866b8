import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { execute, projectWith, ROOT } from '../support/processes.js';

function compile(version, args, options = {}) {
  const folder = version === '7' ? 'node_modules/typescript' : `test/types/node_modules/typescript-${version}`;
  return execute(process.execPath, [join(ROOT, folder, 'bin/tsc'), ...args], options);
}

describe.each(['5.4', '5.9', '7'])('on TypeScript %s', (version) => {
  test.each(['false', 'true'])(
    'right wiring compiles and wrong wiring does not, with experimentalDecorators %s',
    async (legacy) => {
      expect(await compile(version, ['-p', 'test/types', '--experimentalDecorators', legacy])).toMatchObject({
        code: 0,
        stdout: '',
      });
    },
  );
});

test.each(['nodenext', 'commonjs'])('TypeScript 5.3 says that it is too old, with module %s', async (module) => {
  const cwd = projectWith({ 'main.ts': "import { token } from 'bootwright';\ntoken('name');\n" });
  const { code, stdout } = await compile('5.3', ['--noEmit', '--skipLibCheck', '--module', module, 'main.ts'], { cwd });
  expect([code, stdout]).toEqual([2, expect.stringMatching(/^main\.ts.*needs-typescript-5\.4-or-later/)]);
});
