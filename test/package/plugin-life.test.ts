import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { underLoad } from '../support/load.js';
import { freePort } from '../support/ports.js';
import { background, eventually, execute, folderWith, ROOT } from '../support/processes.js';

/** The page's commands, each with the lines that it shows under them, and its edits. */
function stepsOf(page) {
  return [...page.matchAll(/```(console|diff)\n([^]*?)```/g)].flatMap(([, kind, block]): any[] => {
    if (kind === 'diff') return [{ diff: block.trimEnd().split('\n') }];
    const commands = block.split(/^\$ /m).slice(1);
    return commands.map((text) => text.trimEnd().split('\n')).map(([command, ...shown]) => ({ command, shown }));
  });
}

function edit(cwd, [header, ...lines]) {
  const file = join(cwd, header.replace('--- ', ''));
  const side = (sign) => lines.flatMap((line) => (line[0] === ' ' || line[0] === sign ? line.slice(1) : [])).join('\n');
  const text = readFileSync(file, 'utf8');
  expect(text).toContain(side('-'));
  writeFileSync(
    file,
    text.replace(side('-'), () => side('+')),
  );
}

const answers = (url, text) => eventually(async () => expect(await (await fetch(url)).text()).toBe(text));

test('a new user can take a plugin through its whole life with the getting-started page, and no upgrade fails a request', async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const page = readFileSync(join(ROOT, 'docs/getting-started.md'), 'utf8').replaceAll('http://127.0.0.1:3000', url);
  const options = { cwd: folderWith(), env: { npm_config_prefer_offline: 'true', APP_HTTP__PORT: String(port) } };
  let dev;
  async function take({ diff, command, shown }) {
    if (diff) return edit(options.cwd, diff);
    if (command.startsWith('curl ')) return answers(command.slice(5), `${shown[0]}\n`);
    if (command === 'npx bootwright dev') {
      dev = background(join(options.cwd, 'node_modules/.bin/bootwright'), ['dev'], options);
      return dev.printed(shown[0]);
    }
    const line = command.replace(/^npm install bootwright$/, `npm install ${String(inject('tarball' as never))}`);
    const { code, stdout, stderr } = await execute('sh', ['-c', line], options);
    const lines = (stdout + stderr).split('\n');
    expect({ command, code, lines }).toEqual({
      command,
      code: shown[0]?.startsWith('error:') ? 1 : 0,
      lines: expect.arrayContaining(shown),
    });
  }

  const steps = stepsOf(page);
  const upgrades = steps.findIndex(({ command }) => command?.startsWith('npm version'));
  for (const step of steps.slice(0, upgrades)) await take(step);
  const seen = await underLoad([url], async () => {
    for (const step of steps.slice(upgrades)) await take(step);
  });
  expect(seen).toEqual(['200 *Welcome, world*!\n', '200 WELCOME, WORLD!\n']);

  dev.child.kill('SIGINT');
  const { code, stdout, stderr } = await dev.ended;
  expect([code, stdout.match(/Migrating.*/g), stderr.match(/Restarting.*|.*Warning.*/g)]).toEqual([
    0,
    ['Migrating the data of shout 1.0.0'],
    ['Restarting, because bootwright.config.ts is the config.'],
  ]);
});
