import { APP_STATUS } from '../container/wiring/recipe.js';
import type { BootwrightError } from '../errors/error.js';
import type { Token } from '../keys/key.js';

/** Whether a module is switched on, and if so, whether it could be started. */
export type ModuleState = 'on' | 'off' | 'failed';

export interface ModuleStatus {
  name: string;
  version: string | undefined;
  description?: string;
  state: ModuleState;
  /** Why it is `failed`. */
  error?: BootwrightError;
  /** The last uncaught exception or unhandled rejection that supervision has traced to it. It outlasts a restart. */
  lastFailure?: { error: BootwrightError; at: Date };
}

/** A module's view of its app. It is always up to date, so reading it never causes a reboot. */
export interface AppStatus {
  /** It is `stopping` from the moment that a stop is asked for, and stays `running` through a switch. */
  readonly state: 'stopped' | 'starting' | 'running' | 'stopping';
  /** The modules in list order, as `app.status()` gives them. */
  modules(): ModuleStatus[];
}

/** The key of the {@link AppStatus}, which every app binds. */
export const AppStatus = APP_STATUS as Token<AppStatus>;
