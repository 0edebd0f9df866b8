import { isError, messageOf } from './thrown.js';

/** Every `code` that a {@link BootwrightError} can carry. `docs/errors.md` gives the fix for each. */
export type ErrorCode =
  | 'ALREADY_BOUND'
  | 'ALREADY_BUILT'
  | 'ASYNC_HANDLER'
  | 'ASYNC_SERVICE'
  | 'BUILD_FAILED'
  | 'CAPTIVE_SCOPE'
  | 'CHECK_FAILED'
  | 'CYCLE'
  | 'DISPOSED'
  | 'DISPOSE_FAILED'
  | 'DUPLICATE_MODULE'
  | 'HANDLER_FAILED'
  | 'HOOK_CONFLICT'
  | 'HOOK_TOO_DEEP'
  | 'INVALID_ARGUMENT'
  | 'INVALID_CONFIG'
  | 'INVALID_PLUGIN'
  | 'LEFT_BEHIND'
  | 'MISSING_PACKAGE'
  | 'MISSING_PARAMETER'
  | 'MODULE_FAILED'
  | 'MODULE_NEEDED'
  | 'MODULE_OFF'
  | 'NOTHING_MATCHED'
  | 'NOT_A_VALUE'
  | 'NOT_BOUND'
  | 'NO_SCOPE'
  | 'NO_SUCH_METHOD'
  | 'PORT_IN_USE'
  | 'PRIVATE_BINDING'
  | 'RESTART_NEEDED'
  | 'SEALED'
  | 'START_ABORTED'
  | 'START_FAILED'
  | 'STOP_FAILED'
  | 'STORE_FAILED'
  | 'STORE_UNREADABLE'
  | 'SWITCH_FAILED'
  | 'TIMEOUT'
  | 'TOO_DEEP'
  | 'UNKNOWN_DEPENDENCIES'
  | 'UNKNOWN_MODULE'
  | 'VERSION_MISMATCH'
  | 'WRONG_STATE'
  | 'WRONG_TYPE';

/** What an error can say beyond its code and message. */
export interface ErrorDetails {
  path?: readonly string[] | undefined;
  module?: string | undefined;
  cause?: unknown;
  errors?: readonly BootwrightError[] | undefined;
}

/** The one error family. `instanceof` also holds for errors from another installed copy. */
export class BootwrightError extends Error {
  override readonly name = 'BootwrightError';
  /** Stable across releases, unlike the message. */
  readonly code: ErrorCode;
  /** The keys that led to the failure, from the one asked for to the one that failed. */
  declare readonly path?: readonly string[];
  /** The module whose wiring or hook failed. */
  declare readonly module?: string;
  /** The single failures, when several are reported together. */
  declare readonly errors?: readonly BootwrightError[];

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    if (details.path) this.path = details.path;
    if (details.module !== undefined) this.module = details.module;
    if (details.errors) this.errors = details.errors;
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return isError(value) && value.name === 'BootwrightError';
  }
}

/** Our error for something that other code threw, which becomes its `cause`. */
export function wrap(code: ErrorCode, what: string, cause: unknown, module?: string): BootwrightError {
  return new BootwrightError(code, `${what}: ${messageOf(cause)}`, { cause, module });
}

/** The refusal to give a running process other code for a plugin. */
export function restartNeeded(module: string, reason: string): BootwrightError {
  return new BootwrightError('RESTART_NEEDED', `Upgrading "${module}" needs a restart: ${reason}.`, { module });
}

export function settingsUnreadable(place: string, reason: string): BootwrightError {
  const message = `The settings in ${place} cannot be used, and are left as they are. ${reason}`;
  return new BootwrightError('STORE_UNREADABLE', message);
}

/** The messages of several errors, as an indented list to put under a headline. */
function bulleted(errors: readonly Error[]): string {
  return errors.map((error) => `\n- ${error.message.replaceAll('\n', '\n  ')}`).join('');
}

/** One error for several. `cause` and `module` are those of the first. */
export function together(code: ErrorCode, headline: string, errors: readonly BootwrightError[]): BootwrightError {
  const [first] = errors;
  return new BootwrightError(code, `${headline}:${bulleted(errors)}`, {
    errors,
    cause: first?.cause ?? first,
    module: first?.module,
  });
}

/** The single failures of an error, however deep they are gathered. */
export function problemsIn(error: BootwrightError): BootwrightError[] {
  const inner =
    error.errors ?? (error.code === 'SWITCH_FAILED' && error.cause instanceof BootwrightError ? [error.cause] : []);
  return inner.length > 0 ? inner.flatMap(problemsIn) : [error];
}

/** The suffix that says whose wiring a message is about. */
export function inModule(name: string | undefined): string {
  return name === undefined ? '' : ` (module ${name})`;
}
