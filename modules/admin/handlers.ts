import { BootwrightError, type AppControl } from 'bootwright';
import type { HttpContext } from 'bootwright/modules/http';
import { report } from '../failures.js';
import { adminChanged, apply, preview, subjectOf } from './changes.js';
import { NO_FRAMING, type Guard } from './guard.js';
import type { Change, Snapshot } from './protocol.js';
import { changeIn, moduleIn } from './requests.js';
import { moduleView, previewView, refusalView, settingsView } from './views.js';

/** Answers the requests that the guard has let in. */
export class Handlers {
  readonly #app: AppControl;
  readonly #guard: Guard;
  readonly #revision: () => number;

  constructor(app: AppControl, guard: Guard, revision: () => number) {
    this.#app = app;
    this.#guard = guard;
    this.#revision = revision;
  }

  page(http: HttpContext): Promise<Response> {
    return documentOf(http, 'admin');
  }

  async inspector(http: HttpContext): Promise<Response> {
    const errors = await this.#app.check();
    const problems = errors.map(({ code, message, module, path }) => ({ code, message, module, path }));
    return documentOf(http, 'inspector', { ...this.#app.graph(), imports: [], builds: [], repeats: [], problems });
  }

  modules(http: HttpContext): Promise<Response> {
    return answer(http, async (): Promise<Snapshot> => {
      const revision = this.#revision();
      return { revision, modules: (await this.#app.overview()).map(moduleView) };
    });
  }

  settings(http: HttpContext): Promise<Response> {
    return answer(http, async () => (await this.#app.settings(await moduleIn(http))).map(settingsView));
  }

  preview(http: HttpContext): Promise<Response> {
    return answer(http, async () => previewView(await preview(this.#app, await changeIn(http))));
  }

  change(http: HttpContext): Promise<Response> {
    return answer(http, async () => {
      const change = await changeIn(http);
      await apply(this.#app, change).catch((error: BootwrightError) => {
        this.#publish(http, change, error);
        throw error;
      });
      this.#publish(http, change);
      return {};
    });
  }

  #publish(http: HttpContext, change: Change, error?: BootwrightError): void {
    const user = this.#guard.userOf(http);
    const event = { kind: change.kind, ...subjectOf(change), ...(user && { user }), ...(error && { error }) };
    try {
      http.env.scope.emit(adminChanged, event);
    } catch (failure) {
      report(http.env.scope, failure);
    }
  }
}

/** The pages are loaded by the first request for one. */
async function documentOf(http: HttpContext, name: 'admin' | 'inspector', data?: object): Promise<Response> {
  const page = (await import('#pages'))[name];
  return http.html(page.html(data), 200, { 'content-security-policy': `${page.policy}; ${NO_FRAMING}` });
}

/** Sends the result as JSON, or else the reason why the app has refused. */
async function answer(http: HttpContext, work: () => Promise<object>): Promise<Response> {
  try {
    return http.json(await work());
  } catch (error) {
    if (!(error instanceof BootwrightError)) throw error;
    return http.json(refusalView(error), error.code === 'INVALID_ARGUMENT' ? 400 : 409);
  }
}
