import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { background, folderWith, outputOf, ROOT } from '../support/processes.js';

test('a new user can follow the commands of the getting-started page in an empty folder', async () => {
  const page = readFileSync(join(ROOT, 'docs/getting-started.md'), 'utf8');
  const commands = [...page.matchAll(/```sh\n([^]*?)```/g)].flatMap(([, block]) => block.trim().split('\n'));
  const options = { cwd: folderWith(), env: { npm_config_prefer_offline: 'true' } };
  let app;
  for (const command of commands) {
    if (command === 'npx bootwright run')
      app = background(join(options.cwd, 'node_modules/.bin/bootwright'), ['run'], options);
    else
      await outputOf(
        'sh',
        ['-c', command.replace(/^npm install bootwright$/, `npm install ${String(inject('tarball' as never))}`)],
        options,
      );
    // The user looks at the first terminal before going on.
    const awaited = { run: 'Started', activate: 'Switched "shout" on', deactivate: 'Switched "shout" off' }[
      command.split(' ')[2]
    ];
    if (awaited) await app.printed(awaited);
  }
  app.child.kill('SIGINT');
  expect(await app.ended).toMatchObject({ code: 0, stdout: 'Hello, world!\nHELLO, WORLD!\nHello, world!\n' });
  expect(readFileSync(join(options.cwd, 'app.html'), 'utf8')).toContain(
    '"name":"shout","version":"0.1.0","state":"on"',
  );
});
