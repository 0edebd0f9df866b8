import { expectModule, requirementsOf, withMembers } from '../app/modules/module.js';
import { aFunction, expectOptions, isObject } from '../errors/arguments.js';
import type { Module, Scope } from '../index.js';
import { startOptions, type StartedModule, type StartModuleOptions } from './start-module.js';
import { Trial } from './trial.js';

export interface CheckPluginOptions extends StartModuleOptions {
  /** Makes the plugin do what it does. It runs each time the plugin has come on, and in requests that span a switch. */
  use?(this: void, started: StartedModule): unknown;
}

type Use = CheckPluginOptions['use'];

/**
 * The plugin is made to require a module of this name. That boots between the plugin's `shutdown` and its next `boot`.
 */
const HELPER = 'bootwright.checkPlugin';

const CLOSE_IN_DISPOSER =
  'In a switch, shutdown and clean-ups do not wait for requests. Close what requests use in a disposer, such as onDispose().';
const TAKE_IN_BOOT =
  'The new register and eager services come before the old are cleaned up. Take what only one can hold in boot, with c.defer().';
const MARK_PER_BOOT =
  'A singleton outlives a reboot. If boot fills it or shutdown closes it, mark it .perBoot(), or close it in a disposer.';

/**
 * Switches a plugin on and off twice and uninstalls it. Then it replaces the plugin under a request that began before,
 * and reboots it. It rejects with the first step that fails, or with `LEFT_BEHIND`, which names each thing that the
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

/** There is a replacement between any two calls of `use`, so that each has instances of its own. */
async function replaceAndReboot(trial: Trial, use: Use): Promise<void> {
  const { app } = trial.started;
  const { name } = trial.subject;
  const requires = { ...Object.fromEntries(requirementsOf(trial.subject)), [HELPER]: '*' };
  const subject = withMembers(trial.subject, { requires });
  await trial.step('switched on after its uninstall', () => app.activate(name));
  await useAfterShutdown(trial, subject, subject.shutdown && use);
  await useAfterReplacement(trial, subject, use);
  const useNewInstances = async ({ reboots }: { reboots: boolean }): Promise<void> => {
    await app.replace(subject);
    await trial.buildSingletons();
    if (reboots) await app.replace({ name: HELPER });
    await use?.(trial.started);
  };
  await trial.step('replaced', () => useNewInstances({ reboots: false }), TAKE_IN_BOOT);
  await trial.step('rebooted', () => useNewInstances({ reboots: true }), MARK_PER_BOOT);
  await trial.step('switched off after a reboot', () => app.deactivate(name));
  await trial.step('uninstalled again', () => app.uninstall(name));
}

/**
 * Replaces the plugin, and holds that switch after the old code's `shutdown` while a request from before calls `use`.
 */
async function useAfterShutdown(trial: Trial, subject: Module, use: Use): Promise<void> {
  const { started } = trial;
  let hold!: () => void;
  let release!: () => void;
  const held = new Promise<void>((resolve) => (hold = resolve));
  const released = new Promise<void>((resolve) => (release = resolve));
  trial.plugins.push({ name: HELPER, boot: () => (hold(), released) });

  await trial.step('replaced', () => trial.buildSingletons());
  const request = trial.openRequest();
  let using: Promise<unknown> = Promise.resolve();
  const replace = async (): Promise<void> => {
    const replacing = started.app.replace(subject);
    await Promise.race([held, replacing]);
    using = (async () => use?.(within(request, started)))();
    await Promise.allSettled([using]);
    release();
    await replacing;
  };
  await trial.step('replaced', replace, TAKE_IN_BOOT);
  // A port is rightly closed at that moment, since only one boot can hold it.
  await trial.step('replaced during a request', () => unless(isRefusedConnection, using), CLOSE_IN_DISPOSER);
  await trial.step('replaced', () => request.dispose());
}

/** Replaces the plugin, and then lets a request from before call `use`. */
async function useAfterReplacement(trial: Trial, subject: Module, use: Use): Promise<void> {
  const { started } = trial;
  await trial.step('replaced', () => trial.buildSingletons());
  const request = trial.openRequest();
  await trial.step('replaced', () => started.app.replace(subject), TAKE_IN_BOOT);
  // The request has the old instances, but a `fetch` or a timer reaches the new. A `use` that compares the two is not
  // at fault.
  const work = (): Promise<void> => unless(isAssertion, (async () => use?.(within(request, started)))());
  await trial.step('replaced during a request', work, CLOSE_IN_DISPOSER);
  await trial.step('replaced', () => request.dispose());
}

async function unless(isExcused: (error: unknown) => boolean, work: Promise<unknown>): Promise<void> {
  await work.catch((error: unknown) => (isExcused(error) ? undefined : Promise.reject(error)));
}

/** Node's and vitest's failed assertions have this name. Jest's have a `matcherResult`. */
function isAssertion(error: unknown): boolean {
  return isObject(error) && (error.name === 'AssertionError' || 'matcherResult' in error);
}

function isRefusedConnection(error: unknown): boolean {
  const codes = [error, isObject(error) && error.cause].map((it) => isObject(it) && it.code);
  return codes.some((code) => code === 'ECONNREFUSED' || code === 'ECONNRESET' || code === 'UND_ERR_SOCKET');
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
