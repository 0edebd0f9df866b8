import { arg, blueprint, Container, createApp, lazy, lazyAsync, param, token, value } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { execute, projectWith } from '../support/processes.js';
import { thrown } from '../support/outcomes.js';

test('a token of a symbol is that symbol, in a dependency list too', () => {
  const [c, clock] = [new Container(), Symbol('clock')];
  c.bind(clock).toValue(7);
  c.bind('next').toFactory((now) => now + 1, [token<number>(clock)]);
  expect([c.get('next'), c.has(token(clock)), c.has('clock'), c.has(token(Symbol('clock')))]).toEqual([
    8,
    true,
    false,
    false,
  ]);
});

test('symbols name members of a record of dependencies', () => {
  const [c, clock] = [new Container(), Symbol('clock')];
  class Job {
    constructor(public options) {}
  }
  const job = blueprint(Job, { [clock]: arg(), name: value('job') });
  expect(c.make(job, { [clock]: 1 }).options).toEqual({ [clock]: 1, name: 'job' });
  expect(c.make(job.with({ [clock]: value(2) })).options).toEqual({ [clock]: 2, name: 'job' });
  c.bind('job').toClass(Job, { [clock]: token('missing') });
  expect([c.check()[0].code, thrown(() => c.make(job)).code]).toEqual(['NOT_BOUND', 'INVALID_ARGUMENT']);
  expect(thrown(() => blueprint(Job, { [clock]: 1 } as any)).message).toContain('Symbol(clock)');
});

test('classes in files that import each other are wired through a function', async () => {
  const file = (own, other) => `import { lazy } from 'bootwright';
    import { ${other} } from './${other}.js';
    export class ${own} {
      static inject = [lazy(() => ${other})];
      constructor(other) { this.other = other; }
      name() { return '${own}'; }
    }`;
  const cwd = projectWith({
    'Users.js': file('Users', 'Orders'),
    'Orders.js': file('Orders', 'Users'),
    'main.js': `import { Container } from 'bootwright';
      import { Users } from './Users.js';
      const c = new Container();
      c.bind(Users);
      console.log(c.check().length, c.get(Users).other.name(), c.get(Users).other.other.name());`,
  });
  expect(await execute(process.execPath, ['main.js'], { cwd })).toMatchObject({ stdout: '0 Orders Users\n' });
});

test.each<any>([lazy, lazyAsync])('check reports a function that gives no bound key (%#)', (handleOf) => {
  const c = new Container();
  c.bind('a').toFactory(() => 1, [handleOf(() => token('missing'))]);
  c.bind('b').toFactory(() => 1, [handleOf(() => undefined)]);
  expect(c.check().map(({ code, path }) => [code, ...path])).toEqual([
    ['INVALID_ARGUMENT', 'b'],
    ['NOT_BOUND', 'a', 'missing'],
  ]);
});

test('decorateEach is told the key', () => {
  class Repo {}
  const [c, keys, hidden] = [new Container(), [], Symbol('hidden')];
  c.decorateEach(Repo, (_service, _resolver, key) => void keys.push(key));
  for (const key of [token('users'), hidden, Repo]) {
    c.bind(key).toClass(Repo);
    c.get(key);
  }
  expect(keys).toEqual(['users', hidden, Repo]);
});

test('process.env serves as parameters', async () => {
  vi.stubEnv('GREETING', 'hello');
  const defaults = new Container();
  defaults.setDefaults(process.env);
  const app = createApp({ modules: [], parameters: process.env });
  await app.start();
  const sources = [new Container({ parameters: process.env }), defaults, app];
  vi.unstubAllEnvs();
  expect(sources.map((source) => source.get(param('GREETING')))).toEqual(['hello', 'hello', 'hello']);
  await app.stop();
});
