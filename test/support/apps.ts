import { createApp, lifecycle, memoryStore } from 'bootwright';
import { onTestFinished } from 'vitest';

const HOOKS = ['register', 'upgrade', 'activate', 'boot', 'ready', 'shutdown', 'deactivate', 'uninstall'];

/** A module that logs `name.hook` for every hook, and then runs the one in `members`. */
export function logged(log, name, members: any = {}) {
  const hooks = HOOKS.map((hook) => [
    hook,
    (...args) => {
      log.push(`${name}.${hook}`);
      return members[hook]?.(...args);
    },
  ]);
  return { ...members, name, ...Object.fromEntries(hooks) };
}

/** A running app that is stopped when the test ends. */
export async function started(options) {
  const app = createApp(options);
  onTestFinished(() => app.stop());
  await app.start();
  return app;
}

export const states = (app) => Object.fromEntries(app.status().map(({ name, state }) => [name, state]));

/** The errors that the app publishes from now on. */
export function reported(app) {
  const errors = [];
  app.on(lifecycle.failed, ({ error }) => void errors.push(error));
  return errors;
}

/** A store in which these modules are on, each given as its name or as `name@version`. */
export async function storeWithOn(...names) {
  const store = memoryStore();
  await store.write(names.map((it) => it.split('@')).map(([name, version]) => ({ name, on: true, version })));
  return store;
}
