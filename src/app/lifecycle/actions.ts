import type { BootwrightError } from '../../errors/error.js';
import { action, type Action } from '../../hooks/hook.js';

/** A step in a module's life: one of its hooks, the building of its eager services, or a deferred clean-up. */
export type Phase =
  | 'register'
  | 'upgrade'
  | 'activate'
  | 'eager'
  | 'boot'
  | 'ready'
  | 'shutdown'
  | 'cleanup'
  | 'deactivate'
  | 'uninstall';

/** The actions that an app publishes about itself. Durations are in milliseconds. */
export interface Lifecycle {
  /** No module is registered yet, so only `app.on` hears it. */
  readonly starting: Action<[event: object]>;
  /** Every module is registered. What handlers register now is still checked. */
  readonly registered: Action<[event: object]>;
  readonly started: Action<[event: { duration: number }]>;
  readonly stopping: Action<[event: object]>;
  /** Services are disposed by now. `error` is what `stop` throws. */
  readonly stopped: Action<[event: { duration: number; error: BootwrightError | undefined }]>;
  /** Not published for `register`, nor for a hook that the module lacks. */
  readonly phaseStarted: Action<[event: { module: string; phase: Phase }]>;
  readonly phaseEnded: Action<
    [event: { module: string; phase: Phase; duration: number; error: BootwrightError | undefined }]
  >;
  /**
   * A phase is about to run again within one start or switch. `reason` names the service, and the change that would
   * avoid the repeat. A reboot for what a switch has changed is no repeat.
   */
  readonly repeated: Action<[event: { module: string; phase: Phase; reason: string }]>;
  /** A plugin's code has been imported. At a start no module is registered yet, so only `app.on` hears it. */
  readonly loaded: Action<[event: { module: string; duration: number }]>;
  /**
   * A singleton has been built, a moment ago. `start` is a time of `performance.now()`, and `own` is the `duration`
   * less that of the singletons built for it. Builds are timed only while this has a handler.
   */
  readonly built: Action<
    [event: { key: string; module: string | undefined; start: number; duration: number; own: number }]
  >;
  /** A switch has committed, made here or followed from the store. `restarted` is set for a restart. */
  readonly switched: Action<[event: { module: string; state: 'on' | 'off'; duration: number; restarted?: true }]>;
  /**
   * Settings have changed in this process, whoever asked for it. `keys` names them, without their values. `reloaded` is
   * set if they come from the config files.
   */
  readonly configured: Action<[event: { keys: string[]; duration: number; reloaded?: true }]>;
  /** A failure that no caller is waiting for, such as a plugin's at start or a disposer's after a switch. */
  readonly failed: Action<[event: { error: BootwrightError }]>;
}

/** The actions that an app publishes about itself. A handler that throws is reported through `failed`. */
export const lifecycle: Lifecycle = {
  starting: /* @__PURE__ */ action('bootwright.starting'),
  registered: /* @__PURE__ */ action('bootwright.registered'),
  started: /* @__PURE__ */ action('bootwright.started'),
  stopping: /* @__PURE__ */ action('bootwright.stopping'),
  stopped: /* @__PURE__ */ action('bootwright.stopped'),
  phaseStarted: /* @__PURE__ */ action('bootwright.phaseStarted'),
  phaseEnded: /* @__PURE__ */ action('bootwright.phaseEnded'),
  repeated: /* @__PURE__ */ action('bootwright.repeated'),
  loaded: /* @__PURE__ */ action('bootwright.loaded'),
  built: /* @__PURE__ */ action('bootwright.built'),
  switched: /* @__PURE__ */ action('bootwright.switched'),
  configured: /* @__PURE__ */ action('bootwright.configured'),
  failed: /* @__PURE__ */ action('bootwright.failed'),
};
