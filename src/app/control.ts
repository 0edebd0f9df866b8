import { APP_CONTROL } from '../container/wiring/recipe.js';
import type { Token } from '../keys/key.js';
import type { App, ControlMethod } from './app.js';

/**
 * A module's way to change its app, with the app's methods of the same names. Changes take turns. So call them from a
 * route, a handler or a timer: a hook that awaited one would wait for the end of its own turn.
 */
export interface AppControl extends Pick<App, ControlMethod> {}

/** The key of the {@link AppControl}, which every app binds. */
export const AppControl = APP_CONTROL as Token<AppControl>;
