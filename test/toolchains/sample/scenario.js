// The one app that every style wires. Each style gives its own Greeter class.

import { asyncAction, createApp, filter, token } from 'bootwright';

export const Name = token('name');
export const greeted = asyncAction('greeted');
export const lines = [];

export class Clock {
  now() {
    return 'noon';
  }
}

export async function play(Greeter, { handles = false } = {}) {
  const shout = filter('shout');
  const core = {
    name: 'core',
    version: '1.0.0',
    register(c) {
      c.bind(Clock).onDispose(() => lines.push('clock disposed'));
      c.bind(Name).toValue('world');
      c.bind(Greeter);
      c.bind('request')
        .toFactory(() => ({ [Symbol.dispose]: () => lines.push('request disposed') }))
        .scoped();
      if (!handles) c.on(greeted, [Greeter, 'note']);
    },
  };
  const plugin = {
    name: 'plugin',
    requires: { core: '^1.0.0' },
    register(c) {
      c.rebind(Name).toValue('plugin');
      c.on(shout, (text) => text.toUpperCase());
    },
  };
  const app = createApp({ modules: [core], plugins: [plugin] });
  await app.start();
  const greeter = app.lazy(Greeter);
  lines.push(`built: ${app.graph().bindings.filter(({ built }) => built).length}`);
  for (const step of ['activate', 'deactivate']) {
    await app[step]('plugin');
    await app.emit(greeted, app.apply(shout, greeter.greet()));
  }
  const scope = app.createScope();
  scope.get('request');
  await scope.dispose();
  await app.stop();
  console.log(lines.join(' | '));
}
