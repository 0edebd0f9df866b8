import { join } from 'node:path';
import { expect } from 'vitest';
import { background, eventually, projectWith, ROOT, writeFiles } from './processes.js';

export const BIN = join(ROOT, 'dist/bin.js');

/** Every module adds words to the page. The page begins with a number that a restart or a new `page` module changes. */
export const SERVER = `
  import { all } from 'bootwright';
  import { http, HttpServer, route } from 'bootwright/modules/http';
  export const server = () => [http(), {
    name: 'page',
    requires: ['http'],
    register(c) {
      c.bind('id').toFactory(() => Math.random());
      route(c, 'GET', '/', async (h) => {
        const words = await Promise.all(h.env.scope.get(all('words')).map((it) => (typeof it === 'function' ? it() : it)));
        return h.text([c.get('id'), ...words].join(' '));
      });
    },
    ready: (c) => console.log(c.get(HttpServer).url),
  }];`;
export const config = (head, modules, more = '') =>
  `import { server } from './server.js'; ${head}
  export default { modules: [...server(), ${modules}], parameters: { http: { port: 0 } }, ${more} };`;
export const says = (name, words) => `{ name: '${name}', register: (c) => c.contribute('words').toValue(${words}) }`;

/** Runs `bootwright dev` in a new project with these files, until it has started or given up. */
export async function devIn(node, files, { flags = [], args = [], env = {}, prepare }: any = {}) {
  const cwd = projectWith({ 'server.js': SERVER, ...files });
  prepare?.(cwd);
  const running = background(node, [...flags, BIN, 'dev', ...args], { cwd, env });
  const { output } = running;
  const url = () => output.stdout.match(/http:\S+/g)?.at(-1);
  const page = async () => (await (await fetch(url())).text()).split(' ');
  /** Saves the files, and gives what the command has said once that matches. */
  const save = async (changes, pattern) => {
    const from = output.stderr.length;
    if (typeof changes === 'function') changes();
    else writeFiles(cwd, changes);
    await eventually(() => expect(output.stderr.slice(from)).toMatch(pattern));
    return output.stderr.slice(from);
  };
  await running.printed(/Started|Waiting for an edit|not running/);
  return { cwd, url, page, save, ...running };
}
