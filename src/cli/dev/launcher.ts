import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { ownFolder } from '../../node/own-package.js';
import type { Invocation } from '../command.js';
import { takeDebugAddress, withoutDebugFlags } from './debugging.js';
import { envFiles, withoutValuesOf } from './env-files.js';
import { CHILD_VARIABLE, type DebugAddress, type Role, type Trial } from './messages.js';

/** Starts the processes of `dev`, each with the arguments and the environment that a fresh start would have. */
export class Launcher {
  readonly envFiles = envFiles();
  readonly #env = withoutValuesOf(this.envFiles);
  readonly #cwd: string;
  readonly #args: readonly string[];
  readonly #debug: DebugAddress | undefined;

  constructor({ cwd, flags: { watch: _watch, inspect, ...flags } }: Invocation) {
    this.#cwd = cwd;
    this.#args = Object.entries(flags).map(([name, value]) =>
      value === true ? `--${name}` : `--${name}=${String(value)}`,
    );
    this.#debug = takeDebugAddress(inspect);
  }

  /** A process for the app. If it `isAlone`, no other has the debugger's port. */
  app(isAlone: boolean): ChildProcess {
    return this.#fork(this.#debug ? { debug: { ...this.#debug, isFree: isAlone } } : {}, 'inherit');
  }

  /** A process that tries an edit. It prints nothing, since the edit's error has been printed already. */
  trial(trial: Trial): ChildProcess {
    return this.#fork({ trial }, 'ignore');
  }

  #fork(role: Role, output: 'inherit' | 'ignore'): ChildProcess {
    const given = { execArgv: process.execArgv, env: { ...this.#env, [CHILD_VARIABLE]: JSON.stringify(role) } };
    const options = this.#debug ? withoutDebugFlags(given) : given;
    return fork(join(ownFolder(), 'dist/bin.js'), ['dev', ...this.#args], {
      ...options,
      cwd: this.#cwd,
      stdio: [output, output, output, 'ipc'],
    });
  }
}
