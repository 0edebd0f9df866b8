import { AppControl, BootwrightError, defineModule, lifecycle, scopedCall, token, value } from 'bootwright';
import type { Descriptor, Key, Module, ScopedCall } from 'bootwright';
import { routes, type HttpContext } from 'bootwright/modules/http';
import { expectOptions } from '../expect-options.js';
import { Guard, type Verdict } from './guard.js';
import { Handlers } from './handlers.js';

export { adminChanged } from './changes.js';

type Authorize = (http: HttpContext) => Verdict | Promise<Verdict>;
type AuthorizeMethod<T> = unknown extends T
  ? string
  : { [K in keyof T]-?: T[K] extends Authorize ? K : never }[keyof T];

export interface AdminOptions<T = unknown> {
  /**
   * Decides on each request: `true` or `{ user }` lets it in, a `Response` is sent, and anything else refuses, as a
   * throw does. It is a function, or a `[key, 'method']` pair that is resolved in the request's scope.
   */
  authorize: Authorize | readonly [key: Key<T>, method: NoInfer<AuthorizeMethod<T>>];
  /** Where the page is. The default is `/admin`. */
  path?: string;
}

// A bundler may rename the classes, and the inspector should say whose they are.
const AdminGuard = token<Guard>('admin.guard');
const AdminHandlers = token<Handlers>('admin.handlers');

/** The module `admin`: a page on which operators switch modules and change their settings. It requires `http`. */
export function admin<T>(options: AdminOptions<T>): Module;
export function admin(options: Partial<AdminOptions> = {}): Module {
  expectOptions('admin()', options, ['authorize', 'path']);
  const { authorize, path = '/admin' } = options;
  const verdict = callOf(authorize);
  if (typeof path !== 'string' || !/^\/[\w\-.~/]*$/.test(path))
    throw invalid('The "path" of admin() must be a plain path that starts with "/", such as "/admin".');
  const prefix = path.replace(/\/+$/, '');

  return defineModule({
    name: 'admin',
    description: 'The page for switching modules and changing their settings',
    requires: ['http'],
    register(c) {
      let revision = 0;
      const revise = (): void => {
        revision++;
      };
      c.on(lifecycle.switched, revise);
      c.on(lifecycle.configured, revise);
      c.bind(AdminGuard).toClass(Guard, [verdict]).private();
      c.bind(AdminHandlers)
        .toClass(Handlers, [AppControl, AdminGuard, value(() => revision)])
        .private();

      const guarded = routes(c, { use: [[AdminGuard, 'check']] });
      if (prefix !== '') guarded.get(prefix, [AdminHandlers, 'page']);
      guarded.get(`${prefix}/`, [AdminHandlers, 'page']);
      guarded.get(`${prefix}/inspector`, [AdminHandlers, 'inspector']);
      guarded.get(`${prefix}/api/modules`, [AdminHandlers, 'modules']);
      // Asking for settings or for a preview can load a plugin's code, so neither is a GET.
      for (const name of ['settings', 'preview', 'change'] as const)
        guarded.post(`${prefix}/api/${name}`, [AdminHandlers, name]);
    },
  });
}

function callOf(authorize: AdminOptions['authorize'] | undefined): Descriptor<ScopedCall<[HttpContext], unknown>> {
  if (typeof authorize === 'function') return scopedCall((http: HttpContext) => authorize(http), []);
  if (Array.isArray(authorize)) return scopedCall(authorize as [Key<Record<string, Authorize>>, string]);
  throw invalid(
    'admin() needs "authorize": a function or a [key, \'method\'] pair that decides who may use the page. ' +
      'Whoever it lets in can switch any module and change any setting.',
  );
}

function invalid(message: string): BootwrightError {
  return new BootwrightError('INVALID_ARGUMENT', message);
}
