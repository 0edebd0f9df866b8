import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { main } from '../../src/cli/main.js';
import { cli } from '../support/cli.js';
import { BROKEN, HOSTILE, NASTY, SHOP } from '../support/configs.js';
import { background, execute, folderWith, projectWith, ROOT } from '../support/processes.js';

const BIN = join(ROOT, 'dist/bin.js');
const project = (config) => projectWith({ 'bootwright.config.js': config, log: '' });
const logOf = (cwd) => readFileSync(join(cwd, 'log'), 'utf8').split('\n').filter(Boolean);

describe('--dry-run', () => {
  const CONFIG = `
    import { fileStore } from 'bootwright/node';
    import { appendFileSync } from 'node:fs';
    const note = (line) => () => appendFileSync(new URL('log', import.meta.url), line + '\\n');
    export default {
      store: fileStore(new URL('state.json', import.meta.url)),
      modules: [
        { name: 'logger', register: (c) => c.bind('log').toFactory(() => ({})), activate: note('activate') },
        { name: 'jobs', boot: (c) => c.get('log') },
        { name: 'server', ready: (c) => [note('ready')(), c.get('log')] },
        { name: 'calm', boot() {} },
        { name: 'site', requires: ['server'] },
      ],
      plugins: [
        { name: 'tracing', load: () => ({ default: { name: 'tracing', register: (c) => c.decorate('log', () => {}), ready() {} } }) },
        { name: 'top', requires: ['tracing'] },
        { name: 'broken', register: (c) => c.decorate('absent', () => {}) },
      ],
    };`;

  test('says what would restart, runs no once-only hook and writes nothing', async () => {
    const cwd = project(CONFIG);
    expect(await cli(cwd, 'activate top --dry-run')).toEqual({
      code: 0,
      stdout:
        'Would switch "tracing" on.\nWould switch "top" on.\nWould restart "jobs".\n' +
        'Would restart "server" if its ready hook uses what changes.\n' +
        'Would restart "site" if the ready hook of a module that it requires uses what changes.\n',
      stderr: '',
    });
    expect([logOf(cwd), existsSync(join(cwd, 'state.json'))]).toEqual([[], false]);
  });

  test('knows what is on, and fails where the switch would', async () => {
    const cwd = project(CONFIG);
    await cli(cwd, 'activate top');
    const stored = readFileSync(join(cwd, 'state.json'), 'utf8');
    expect(JSON.parse((await cli(cwd, 'deactivate tracing --cascade --dry-run --json')).stdout)).toEqual({
      dryRun: true,
      on: [],
      off: ['top', 'tracing'],
      rebooted: ['jobs'],
      mayReboot: ['server', 'site'],
    });
    expect((await cli(cwd, 'deactivate top --dry-run')).stdout).toContain('"tracing" if its ready hook');
    expect((await cli(cwd, 'activate top --dry-run')).stdout).toBe('"top" is on already.\n');
    expect(await cli(cwd, 'deactivate tracing --dry-run')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('needed by "top"'),
    });
    expect(await cli(cwd, 'activate broken --dry-run')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('nothing to decorate'),
    });
    expect(readFileSync(join(cwd, 'state.json'), 'utf8')).toBe(stored);
  });
});

describe('habits', () => {
  test.each(['--help', 'help', 'graph -h', 'help activate'])('%s shows usage with examples', async (line) => {
    expect(await cli('/', line)).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^Usage: bootwright [^]*Examples:\n {2}bootwright /),
      stderr: '',
    });
  });

  test('--version gives the package’s', async () => {
    expect((await cli('/', '--version')).stdout).toBe(
      `${JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version}\n`,
    );
  });

  test.each([
    ['', 'Name a command'],
    ['actvate x', 'Did you mean "activate"?'],
    ['constructor', 'no command'],
    ['deactivate x --cascde', 'Did you mean "--cascade"?'],
    ['list --cascade', 'no option --cascade here'],
    ['activate', 'needs an argument'],
    ['activate a b', 'takes one argument'],
    ['list a', 'takes no arguments'],
    ['graph --format', 'needs a value'],
    ['graph --format --boot', 'needs a value'],
    ['graph --boot=no', 'takes no value'],
    ['graph --format mermiad', 'Did you mean "mermaid"?'],
    ['graph --format=picture', 'Use mermaid, dot, json, html'],
  ])('"%s" is wrong use', async (line, message) => {
    expect(await cli('/', line)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });

  test('an error has no stack unless asked for, and is JSON under --json', async () => {
    const cwd = project(`throw new Error('boom');`);
    expect(await cli(cwd, 'check')).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^error: .*could not be loaded: boom\n$/),
    });
    expect((await cli(cwd, 'check --stack')).stderr).toMatch(/\n\s+at /);
    expect(JSON.parse((await cli(cwd, 'check --json')).stderr).error.code).toBe('INVALID_CONFIG');
    expect(JSON.parse((await cli(cwd, 'chek --json')).stderr).error.message).toContain('"check"');
  });

  test('colour is for a terminal without NO_COLOR', async () => {
    const cwd = project(SHOP);
    const coloured = async (options) => (await cli(cwd, 'list', options)).stdout.includes('\u001B[');
    expect([
      await coloured({ isTTY: true }),
      await coloured({ isTTY: true, env: { NO_COLOR: '1' } }),
      await coloured({}),
    ]).toEqual([true, false, false]);
  });
});

describe('the config file', () => {
  test.each([
    [{}, '', 'Run "bootwright init"'],
    [{}, '--config other.js', 'There is no file'],
    [{ 'bootwright.config.js': '', 'bootwright.config.mjs': '' }, '', 'several config files'],
    [{ 'bootwright.config.js': 'export const modules = [];' }, '', 'export default defineConfig'],
    [{ 'a.js': 'export default { modlues: [] };' }, '-c a.js', 'Did you mean "modules"?'],
  ])('%j %s is refused', async (files, flags, message) => {
    expect(await cli(projectWith(files), `check ${flags}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  });

  test.each([
    ['ts', 'module'],
    ['ts', 'commonjs'],
    ['mts', 'commonjs'],
    ['mjs', 'commonjs'],
  ])('may be .%s in a package of type %s', async (extension, type) => {
    const cwd = projectWith({
      'package.json': { type },
      [`bootwright.config.${extension}`]: `import { defineConfig } from 'bootwright'; export default defineConfig({ modules: [{ name: 'a' }] });`,
    });
    expect(await execute('node', [BIN, 'check'], { cwd })).toMatchObject({
      code: 0,
      stdout: 'No problems in 1 module.\n',
    });
  });
});

describe('init', () => {
  test('writes an app that passes its check, and keeps the package.json that is there', async () => {
    const cwd = projectWith();
    const before = readFileSync(join(cwd, 'package.json'), 'utf8');
    expect(JSON.parse((await cli(cwd, 'init --json')).stdout).kept).toEqual(['package.json']);
    expect([
      (await execute('node', [BIN, 'check'], { cwd })).code,
      readFileSync(join(cwd, 'package.json'), 'utf8'),
    ]).toEqual([0, before]);
  });

  test('--plugin writes a plugin, named after its folder, whose test passes', async () => {
    const cwd = projectWith();
    await cli(cwd, ['init', '--plugin', "My Plugin's"]);
    const folder = join(cwd, "My Plugin's");
    expect(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))).toMatchObject({
      name: 'my-plugin-s',
      bootwright: { plugin: './index.js' },
    });
    expect(await execute('node', ['--test'], { cwd: folder })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('pass 1'),
    });
  });

  test.each([
    ['init', 'bootwright.config.ts'],
    ['init', 'modules/greeter.mjs'],
    ['init --plugin', 'package.json'],
  ])('%s writes nothing where %s exists', async (line, file) => {
    const cwd = folderWith({ [file]: 'mine' });
    expect(await cli(cwd, line)).toMatchObject({ code: 1, stderr: expect.stringContaining(file) });
    expect([readdirSync(cwd).length, readFileSync(join(cwd, file), 'utf8')]).toEqual([1, 'mine']);
  });
});

test('check lists every problem, builds nothing and exits 1', async () => {
  const cwd = project(BROKEN);
  expect(await cli(cwd, 'check')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/NOT_BOUND[^]*MISSING_PARAMETER[^]*2 problems/),
  });
  expect(JSON.parse((await cli(cwd, 'check --json')).stdout).problems[0]).toMatchObject({
    code: 'NOT_BOUND',
    module: 'a',
    path: ['x', 'absent'],
  });
  const fine = project(SHOP);
  expect([(await cli(fine, 'check')).code, logOf(fine), existsSync(join(fine, 'state.json'))]).toEqual([0, [], false]);
});

describe('switches', () => {
  test('change the store, and never make the app ready', async () => {
    const cwd = project(SHOP);
    expect((await cli(cwd, 'activate facets')).stdout).toBe('Switched "search" on.\nSwitched "facets" on.\n');
    expect((await cli(cwd, 'activate search')).stdout).toBe('"search" is on already.\n');
    expect((await cli(cwd, 'list')).stdout).toContain('search  2.0.0  on\n');
    expect(await cli(cwd, 'deactivate search')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('needed by "facets"'),
    });
    expect(JSON.parse((await cli(cwd, 'deactivate search --cascade --json')).stdout)).toEqual({
      state: 'off',
      switched: ['facets', 'search'],
    });
    expect(JSON.parse((await cli(cwd, 'list --json')).stdout)).toContainEqual({
      name: 'search',
      version: '2.0.0',
      state: 'off',
    });
    expect((await cli(cwd, 'activate serach')).stderr).toContain('Did you mean "search"?');
    expect((await cli(cwd, 'activate zzz')).stderr).toContain('bootwright list');
    expect(logOf(cwd)).toEqual(['activate']);
  });

  test('uninstall asks first, unless given --yes', async () => {
    const cwd = project(SHOP);
    const switchOnAndOff = async () => [await cli(cwd, 'activate search'), await cli(cwd, 'deactivate search')];
    await switchOnAndOff();
    for (const input of ['n\n', ''])
      expect(await cli(cwd, 'uninstall search', { input })).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('[y/N]'),
      });
    expect(logOf(cwd)).toEqual(['activate']);
    await cli(cwd, 'uninstall search', { input: 'Y\n' });
    await switchOnAndOff();
    expect(await cli(cwd, 'uninstall search --yes')).toEqual({
      code: 0,
      stdout: 'Uninstalled "search".\n',
      stderr: '',
    });
    expect(logOf(cwd)).toEqual(['activate', 'uninstall', 'activate', 'uninstall']);
  });

  test('a plugin that fails is listed with its cause, and can be switched off', async () => {
    const config = SHOP.replace(`activate: note('activate')`, `register() { throw new Error('boom'); }`);
    const cwd = projectWith({
      'bootwright.config.js': config,
      'state.json': { format: 1, modules: { search: { on: true } } },
    });
    expect((await cli(cwd, 'list')).stdout).toMatch(/failed\n {2}.*boom/);
    expect(await cli(cwd, 'deactivate search')).toEqual({
      code: 0,
      stdout: 'Switched "search" off.\n',
      stderr: expect.stringMatching(/^warning: .*boom/),
    });
  });

  test.each(['', 'store: memoryStore()'])(
    'with the memory store (%s), they say that nothing would be remembered',
    async (store) => {
      const cwd = project(`import { memoryStore } from 'bootwright'; export default { ${store} };`);
      const stderr = expect.stringContaining('nothing would be remembered');
      for (const verb of ['activate', 'deactivate', 'uninstall'])
        expect(await cli(cwd, `${verb} p`)).toMatchObject({ code: 1, stderr });
      expect(await cli(cwd, 'list')).toEqual({ code: 0, stdout: 'The app has no modules.\n', stderr });
    },
  );
});

test('why shows who binds, rebinds, decorates and uses a key', async () => {
  const cwd = project(SHOP);
  expect((await cli(cwd, 'why db.pool')).stdout.split('\n')).toEqual([
    'db.pool',
    '  bound by       db: factory, singleton, eager, replaced',
    '  rebound by     tuning: factory, singleton, eager',
    '  decorated by   tuning: priority 10',
    '  used by        cart: Cart (lazy)',
    '',
  ]);
  expect(JSON.parse((await cli(cwd, 'why Cart --json')).stdout).mentions.at(-1)).toEqual({
    relation: 'wired',
    module: 'cart',
    detail: 'add() handles added',
  });
  expect(await cli(cwd, 'why db.pol')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Did you mean "db.pool"?'),
  });
});

describe('graph', () => {
  test('draws edges to the binding in force, and dashes lazy ones', async () => {
    const cwd = project(SHOP);
    expect((await cli(cwd, 'graph')).stdout).toMatch(
      /subgraph m1\["cart"\]\n {4}s1\["Cart \(scoped\)"\][^]*"search \(off\)"[^]*s1 -\.->\|lazy\| s2\n {2}s1 -->\|all\| s3\n$/,
    );
    expect((await cli(cwd, 'graph -f dot')).stdout).toContain('s1 -> s2 [label="lazy", style=dashed];');
  });

  test('has timings only with --boot, and never a parameter’s value', async () => {
    const cwd = project(SHOP);
    expect(JSON.parse((await cli(cwd, 'graph --json')).stdout).timings).toEqual([]);
    expect(JSON.parse((await cli(cwd, 'graph --json --boot')).stdout).timings).toContainEqual({
      module: 'db',
      phase: 'boot',
      start: expect.any(Number),
      duration: expect.any(Number),
    });
    expect((await cli(cwd, 'graph --boot')).stdout).toMatch(/"db \(\d+\.\d ms\)"/);
    for (const format of ['mermaid', 'dot', 'json', 'html'])
      expect((await cli(cwd, `graph --boot -f ${format}`)).stdout).not.toContain('hunter2');
    expect(logOf(cwd)).toEqual([]);
  });

  test('--boot runs no once-only hook and writes nothing, and says so if the boot fails', async () => {
    const config = SHOP.replace(`version: '1.0.0',`, `version: '2.0.0', upgrade: note('upgrade'),`).replace(
      `name: 'cart',`,
      `name: 'cart', activate: note('activate'),`,
    );
    const state = { format: 1, modules: { db: { on: true, version: '1.0.0' } } };
    const cwd = projectWith({ 'bootwright.config.js': config, 'state.json': state, log: '' });
    expect([(await cli(cwd, 'graph --boot')).code, logOf(cwd)]).toEqual([0, []]);
    expect(JSON.parse(readFileSync(join(cwd, 'state.json'), 'utf8'))).toEqual(state);
    const needy = project(`export default { modules: [{ name: 'a', boot() { throw new Error('no table'); } }] };`);
    expect(await cli(needy, 'graph --boot')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/runs no activate[^]*no table/),
    });
  });

  test('--boot on a fresh checkout boots what it can, and names the rest', async () => {
    const cwd = project(`import { token } from 'bootwright';
      let table;
      const register = (c) => c.bind('posts').toFactory(() => ({}), [token('clock')]);
      export default { modules: [
        { name: 'posts', register, activate() { table = []; }, boot() { table.push(1); } },
        { name: 'feed', requires: ['posts'], boot() {} },
        { name: 'clock', register: (c) => c.bind('clock').toValue(1) },
        { name: 'mail', boot() {} },
      ], plugins: () => [{ name: 'extra' }] };`);
    const { code, stdout, stderr } = await cli(cwd, 'graph --boot -f json');
    const { modules, timings, bindings, edges } = JSON.parse(stdout);
    expect([code, stderr]).toEqual([0, expect.stringContaining('Could not boot "posts", "feed".')]);
    expect(Object.fromEntries(modules.map(({ name, state, plugin }) => [name, [state, plugin]]))).toEqual({
      posts: ['failed', false],
      feed: ['failed', false],
      clock: ['on', false],
      mail: ['on', false],
      extra: ['off', true],
    });
    expect(timings).toContainEqual(expect.objectContaining({ module: 'mail', phase: 'boot' }));
    expect(edges.map(({ binding, to }) => [bindings[binding].key, to])).toEqual([['posts', 'clock']]);
  });

  test('keeps names as text in every format, and in a terminal', async () => {
    const cwd = project(HOSTILE);
    const [mermaid, dot, json, html, list] = await Promise.all(
      ['graph', 'graph -f dot', 'graph -f json', 'graph -f html', 'list'].map(
        async (line) => (await cli(cwd, line)).stdout,
      ),
    );
    const shown = NASTY.replace('\u001B', '\\x1b').replace('\n', '\\x0a');
    const label = /s0\["([^"<>`%\]\n]*)"\]\n/.exec(mermaid)[1];
    expect(label.replaceAll(/#(\d+);/g, (_, code) => String.fromCodePoint(code))).toBe(shown);
    expect(JSON.parse(/s0 \[label=(".*")\];\n/.exec(dot)[1]).replaceAll('&amp;', '&')).toBe(shown);
    expect([JSON.parse(json).modules[0].name, html.match(/<\/script>|<img/g), list]).toEqual([
      NASTY,
      ['</script>', '</script>'],
      `${shown}  -  on\n`,
    ]);
  });

  test('is not spoilt by what the app prints, nor kept waiting by what it leaves open', async () => {
    const cwd = project(
      `setInterval(() => {}, 1000); export default { modules: [{ name: 'a', boot: () => console.log('noise') }] };`,
    );
    const { stdout, stderr } = await execute('node', [BIN, 'graph', '--json', '--boot'], { cwd });
    expect([JSON.parse(stdout).modules.length, stderr]).toEqual([1, 'noise\n']);
  });
});

describe('run', () => {
  test('follows a switch made by another command, and stops on a signal', async () => {
    const cwd = project(SHOP);
    const { child, printed, ended } = background('node', [BIN, 'run'], { cwd });
    await printed('Started in');
    await execute('node', [BIN, 'activate', 'search'], { cwd });
    await printed('Switched "search" on.');
    child.kill('SIGTERM');
    expect([await ended, logOf(cwd)]).toMatchObject([
      { code: 0, stderr: expect.stringMatching(/Stopped.\n$/) },
      ['ready', 'activate'],
    ]);
  });

  test('says which module a slow start is waiting for', async () => {
    const release = vi.fn();
    vi.stubGlobal('slowBoot', new Promise((resolve) => release.mockImplementation(resolve)));
    onTestFinished(() => void vi.unstubAllGlobals());
    const cwd = project(
      `export default { modules: [{ name: 'quick', boot() {} }, { name: 'slow', boot: () => slowBoot, ready: (c) => c.requestStop() }] };`,
    );
    const write = vi.fn((text) => text.includes('waiting') && release());
    expect(await main(['run'], { cwd, env: {}, stdin: Readable.from([]), stdout: { write }, stderr: { write } })).toBe(
      0,
    );
    expect(write.mock.calls[0]).toEqual(['Still starting after 2 s: waiting for module "slow" (boot).\n']);
  });

  test('exits 1 with the cause when the start fails', async () => {
    onTestFinished(() => void (process.exitCode = undefined));
    const { code, stderr } = await cli(project(BROKEN), 'run --json');
    expect([code, JSON.parse(stderr.trim().split('\n').at(-1)).error.code]).toEqual([1, 'CHECK_FAILED']);
  });
});
