import { createApp, lifecycle } from 'bootwright';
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
