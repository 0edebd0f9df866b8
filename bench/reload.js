// The time from saving a file to the first answer of the new code, in a generated app of 300 TypeScript files.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { duration, median, ROUNDS, row, table, verdict } from './report.js';

const ROOT = join(import.meta.dirname, '..');
const BIN = join(ROOT, 'dist/bin.js');
/** `tsx watch` cannot emit decorator metadata, so it always gets the app with dependency lists. */
const RUNS = {
  dev: { args: [BIN, 'dev'] },
  metadata: { args: [BIN, 'dev'], isAutowired: true },
  watch: { args: [join(ROOT, 'node_modules/tsx/dist/cli.mjs'), 'watch', '--clear-screen=false', 'main.ts'] },
};
const [MODULES, SERVICES, SAVES] = [30, 9, 5];
const EDITS = {
  'A service that its whole module depends on': { file: 'm0/s0.ts', textWith: (mark) => service(0, mark) },
  'A file that every module imports': {
    file: 'shared.ts',
    textWith: (mark) => `export const shared: string = '${mark}';`,
  },
};

const range = (length) => Array.from({ length }, (_, index) => index);

/** Each service of a module uses the one before it. */
function service(index, mark = '', isAutowired = false) {
  if (index === 0)
    return `import { shared } from '../shared.js';\nexport class S0 { text(): string { return '${mark}' + shared; } }`;
  return `import { S${index - 1} } from './s${index - 1}.js';
    ${isAutowired ? `import { injectable } from 'bootwright/decorators';\n@injectable()` : ''}
    export class S${index} {
      ${isAutowired ? '' : `static inject = [S${index - 1}] as const;`}
      constructor(readonly inner: S${index - 1}) {}
      text(): string { return this.inner.text(); }
    }`;
}

function generate(port, isAutowired) {
  const modules = range(MODULES).flatMap((m) => [
    ...range(SERVICES).map((s) => [`m${m}/s${s}.ts`, service(s, '', isAutowired)]),
    [
      `m${m}/index.ts`,
      `import { defineModule } from 'bootwright';
      import { route } from 'bootwright/modules/http';
      ${range(SERVICES)
        .map((s) => `import { S${s} } from './s${s}.js';`)
        .join('\n')}
      export const m${m} = defineModule({ name: 'm${m}', requires: ['http'], register(c) {
        ${range(SERVICES)
          .map((s) => `c.bind(S${s});`)
          .join('\n')}
        route(c, 'GET', '/${m}', [S${SERVICES - 1}, 'text']);
      } });`,
    ],
  ]);
  return {
    ...Object.fromEntries(modules),
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({
      compilerOptions: isAutowired ? { experimentalDecorators: true, emitDecoratorMetadata: true } : {},
    }),
    'shared.ts': `export const shared: string = '';`,
    'bootwright.config.ts': `import { http } from 'bootwright/modules/http';
      ${range(MODULES)
        .map((m) => `import { m${m} } from './m${m}/index.js';`)
        .join('\n')}
      export default { modules: [http(), ${range(MODULES)
        .map((m) => `m${m}`)
        .join()}], parameters: { http: { port: ${port} } } };`,
    'main.ts': `import { createApp } from 'bootwright';
      import { run } from 'bootwright/node';
      import options from './bootwright.config.js';
      await run(createApp(options));`,
  };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function answered(port, mark) {
  const ask = () =>
    new Promise((resolve) =>
      get({ host: '127.0.0.1', port, path: '/0', agent: false }, (response) =>
        resolve(text(response).catch(() => {})),
      ).on('error', resolve),
    );
  for (const end = Date.now() + 60_000; ; await sleep(5)) {
    const body = await ask();
    if (typeof body === 'string' && body.includes(mark)) return;
    assert.ok(Date.now() < end, `No answer with "${mark}".`);
  }
}

/** The median of some saves of each kind, in one process. */
async function measure({ args, isAutowired }) {
  const [cwd, port] = [mkdtempSync(join(tmpdir(), 'bootwright-reload-')), await freePort()];
  for (const [path, source] of Object.entries(generate(port, isAutowired))) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), source);
  }
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/bootwright'));
  const child = spawn(process.execPath, args, { cwd, stdio: 'ignore' });
  try {
    await answered(port, '"');
    const medians = [];
    for (const { file, textWith } of Object.values(EDITS)) {
      const times = [];
      for (const save of range(SAVES)) {
        await sleep(1000);
        const [mark, began] = [`${file} ${save}`, performance.now()];
        writeFileSync(join(cwd, file), textWith(mark));
        await answered(port, mark);
        times.push((performance.now() - began) * 1e6);
      }
      medians.push(median(times));
    }
    return medians;
  } finally {
    child.kill();
    await once(child, 'close');
    rmSync(cwd, { recursive: true });
  }
}

const samples = { dev: [], metadata: [], watch: [] };
for (let round = 0; round < ROUNDS; round++)
  for (const [name, run] of Object.entries(RUNS)) samples[name].push(await measure(run));

table('Edit', '`bootwright dev`', 'With decorator metadata', '`tsx watch`', 'Target', 'With metadata');
Object.keys(EDITS).forEach((edit, index) => {
  const [dev, metadata, watch] = Object.values(samples).map((rounds) => median(rounds.map((it) => it[index])));
  const cells = [dev, metadata].map((time) => `${duration(time)}, ${(time / watch).toFixed(2)}`);
  row(
    edit,
    ...cells,
    duration(watch),
    ...[dev, metadata].map((time) => verdict(time / watch, index === 0 ? 0.1 : undefined)),
  );
});
