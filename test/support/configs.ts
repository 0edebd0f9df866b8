// The source of bootwright.config files.

export const NASTY = `</script><img src=x onerror="document.title='hit'">"] --> \\ %%{x}%% \`a\` &lt; \u001B[31m\n`;

export const SHOP = `
  import { action, all, filter, lazy, optional, param, token } from 'bootwright';
  import { fileStore } from 'bootwright/node';
  import { appendFileSync } from 'node:fs';
  const note = (line) => () => appendFileSync(new URL('log', import.meta.url), line + '\\n');
  const wait = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));
  class Cart { constructor() { note('built')(); } add() {} }
  export default {
    store: fileStore(new URL('state.json', import.meta.url)),
    parameters: { db: { password: 'hunter2' } },
    modules: [
      { name: 'db', version: '1.0.0', boot: wait(30), ready: note('ready'), register: (c) => c.bind('db.pool').toFactory(() => 1, [param('db.password')]).eager() },
      { name: 'cart', boot: wait(30), register(c) {
        c.bind(Cart).toClass(Cart, [lazy('db.pool'), all('rules'), optional('absent')]).scoped();
        c.on(action('added'), function late() {}, { priority: 20 });
        c.on(action('added'), [Cart, 'add']);
      } },
      { name: 'tuning', register(c) { c.rebind('db.pool').toFactory(() => 2).eager(); c.decorate('db.pool', () => 3); c.contribute('rules').toValue(1); } },
    ],
    plugins: [{ name: 'search', version: '2.0.0', activate: note('activate'), uninstall: note('uninstall') }, { name: 'facets', requires: ['search'] }],
  };`;

export const BROKEN = `
  import { param, token } from 'bootwright';
  export default { modules: [{ name: 'a', register: (c) => c.bind('x').toFactory(() => process.exit(9), [token('absent'), param('unset')]) }] };`;

export const HOSTILE = `
  import { action, lazy, token } from 'bootwright';
  const name = ${JSON.stringify(NASTY)};
  export default { modules: [{ name, boot() {}, register(c) {
    c.bind(name).toValue({ [name]() {} });
    c.bind('user').toFactory(() => 1, [lazy(name)]);
    c.on(action(name), [name, name]);
  } }] };`;

/** 200 modules of 5 services, each with two dependencies on earlier ones. */
export const LARGE = `
  import { action, lazy, token } from 'bootwright';
  let seed = 1;
  const earlier = (count) => 's' + ((seed = (seed * 48271) % 2147483647) % count);
  export default { modules: Array.from({ length: 200 }, (_, m) => ({ name: 'module' + m, boot() {}, register(c) {
    for (let s = m * 5; s < m * 5 + 5; s++) c.bind('s' + s).toFactory(() => 1, s === 0 ? [] : [token(earlier(s)), s % 7 ? token(earlier(s)) : lazy(earlier(s))]);
    c.on(action('hook' + (m % 20)), () => {});
  } })) };`;
