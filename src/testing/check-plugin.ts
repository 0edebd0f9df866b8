import { expectModule, requirementsOf, withMembers } from '../app/modules/module.js';
import { aFunction, expectOptions } from '../errors/arguments.js';
import type { Module, Scope } from '../index.js';
import { startOptions, type StartedModule, type StartModuleOptions } from './start-module.js';
import { Trial } from './trial.js';

export interface CheckPluginOptions extends StartModuleOptions {
  /** Makes the plugin do what it does. It runs each time the plugin has come on, and in requests that span a switch. */
  use?(this: void, started: StartedModule): unknown;
}

type Use = CheckPluginOptions['use'];

/** The plugin is made to require this module, so that replacing this one reboots the plugin. */
const REBOOTER: Module = { name: 'bootwright.checkPlugin' };

const CLOSE_IN_DISPOSER =
  'In a switch, shutdown and clean-ups do not wait for requests. Close what requests use in a disposer, such as onDispose().';
const MARK_PER_BOOT =
  'A singleton outlives a reboot. If boot fills it or shutdown closes it, mark it .perBoot(), or close it in a disposer.';

/**
 * Switches a plugin on and off twice and uninstalls it. Then it replaces and reboots the plugin, each under a request
 * that began before. It rejects with the first step that fails, or with `LEFT_BEHIND`, which names each thing that the
 * plugin opened and did not close.
 */
export async function checkPlugin(plugin: Module, options?: CheckPluginOptions): Promise<void> {
  expectModule(plugin);
  expectOptions('checkPlugin()', options, { ...startOptions(), use: aFunction });
  const { use, ...rest } = options ?? {};
  let trial = await Trial.begin(plugin, rest);
  await switchOnAndOff(trial, use);
  // A plugin that keeps no state has shown by now all that a further `use` could.
  const useAgain = trial.keepsState ? use : undefined;
  if (!(await trial.isClean())) {
    // Only a stop tells whose the open things are. The plugin's own are reported before they can confuse a later step.
    await trial.end();
    trial = await Trial.begin(plugin, rest);
  }
  await replaceAndReboot(trial, useAgain);
  await trial.end();
}

async function switchOnAndOff(trial: Trial, use: Use): Promise<void> {
  const { started, subject } = trial;
  for (const again of ['', ' again']) {
    await trial.step(`switched on${again}`, async () => {
      await started.app.activate(subject.name);
      await trial.buildSingletons();
      await use?.(started);
    });
    await trial.step(`switched off${again}`, () => started.app.deactivate(subject.name));
  }
  await trial.step('uninstalled', () => started.app.uninstall(subject.name));
}

/** The replacement comes first, so that each `use` meets instances that no other has. */
async function replaceAndReboot(trial: Trial, use: Use): Promise<void> {
  const { started, subject } = trial;
  const { app } = started;
  const requires = { ...Object.fromEntries(requirementsOf(subject)), [REBOOTER.name]: '*' };
  const underRequest = async (
    what: string,
    code: Module,
    fixes: { ofSwitch?: string; ofUse: string },
  ): Promise<void> => {
    await trial.step(what, () => trial.buildSingletons());
    const request = trial.openRequest();
    await trial.step(what, () => app.replace(code), fixes.ofSwitch);
    await trial.step(`${what} during a request`, async () => use?.(within(request, started)), fixes.ofUse);
    await trial.step(what, () => request.dispose());
  };

  trial.plugins.push(REBOOTER);
  await trial.step('switched on after its uninstall', () => app.activate(subject.name));
  await underRequest('replaced', withMembers(subject, { requires }), { ofUse: CLOSE_IN_DISPOSER });
  await underRequest('rebooted', REBOOTER, { ofSwitch: MARK_PER_BOOT, ofUse: MARK_PER_BOOT });
  await trial.step('switched off after a reboot', () => app.deactivate(subject.name));
  await trial.step('uninstalled again', () => app.uninstall(subject.name));
}

/** `started`, but it resolves and dispatches in the request's scope. */
function within(request: Scope, started: StartedModule): StartedModule {
  return new Proxy(started, {
    get(_, name): unknown {
      const from = Object.hasOwn(started, name) || !(name in request) ? started : request;
      const member: unknown = Reflect.get(from, name);
      return typeof member === 'function' ? member.bind(from) : member;
    },
  });
}
