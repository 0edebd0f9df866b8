import { fileURLToPath, pathToFileURL } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { isThenable } from '../../async/thenables.js';

/** One `import` or `require`, in a file. */
export interface Request {
  readonly parent: string;
  readonly specifier: string;
  readonly isRequire: boolean;
}

/** Watches and steers the loading of files, ESM and CommonJS alike. */
export interface Interceptor {
  /** It may throw, or give a revision. `import` evaluates a file once for each. */
  resolved(request: Request, file: string): number | void;
  /** It may give a file all the same. */
  unresolved(request: Request): string | void;
  /** It may give the text to use in place of the file's. */
  loading(file: string): string | void;
}

interface Context {
  readonly parentURL?: string | undefined;
  readonly conditions?: Iterable<string>;
  readonly source?: string;
}

type Hook = (subject: string, context: Context, next: Next) => Result | PromiseLike<Result>;
type Next = (subject: string, context: Context) => Result | PromiseLike<Result>;
type Result = { readonly url?: string; readonly source?: unknown; readonly shortCircuit?: boolean };

export interface Hooks {
  readonly resolve: Hook;
  readonly load: Hook;
}

const REVISION = /[?&]bootwright=\d+(?=#|$)/;

/** Node's module hooks for an interceptor. They are synchronous where the next hook is, so both of Node's ways take them. */
export function hooksFor(interceptor: () => Interceptor): Hooks {
  return {
    resolve(specifier, context, next) {
      const parent = pathOf(context.parentURL);
      if (parent === undefined) return next(specifier, context);
      const request = { parent, specifier, isRequire: [...(context.conditions ?? [])].includes('require') };
      const found = (result: Result): Result => {
        const file = pathOf(result.url);
        const revision = file && interceptor().resolved(request, file);
        return revision ? { ...result, url: withRevision(result.url!, revision) } : result;
      };
      return settled(
        () => next(specifier, context),
        found,
        (error) => {
          const file = interceptor().unresolved(request);
          if (!file) throw error;
          return found({ url: pathToFileURL(file).href, shortCircuit: true });
        },
      );
    },
    load(given, context, next) {
      // tsx keeps what it has compiled by URL, and most files of a new revision are unchanged.
      const url = given.replace(REVISION, '');
      const file = pathOf(url);
      const source = file && interceptor().loading(file);
      if (typeof source !== 'string') return next(url, context);
      // Given the source, Node works out its format without reading the file.
      return settled(
        () => next(url, { ...context, source }),
        (result) => ({ ...result, source }),
      );
    },
  };
}

/** What a file that `module.register` loads must export. */
export function threadHooksFor(create: (port: MessagePort) => Interceptor): Hooks & {
  readonly initialize: (port: MessagePort) => void;
} {
  let interceptor: Interceptor;
  return { ...hooksFor(() => interceptor), initialize: (port) => void (interceptor = create(port)) };
}

function withRevision(url: string, revision: number): string {
  const changed = new URL(url);
  changed.search += `${changed.search ? '&' : ''}bootwright=${revision}`;
  return changed.href;
}

function pathOf(url: string | undefined): string | undefined {
  return url?.startsWith('file:') ? fileURLToPath(url) : undefined;
}

function settled(
  work: () => Result | PromiseLike<Result>,
  then: (result: Result) => Result,
  otherwise?: (error: unknown) => Result,
): Result | PromiseLike<Result> {
  let result: Result | PromiseLike<Result>;
  try {
    result = work();
  } catch (error) {
    if (!otherwise) throw error;
    return otherwise(error);
  }
  return isThenable(result) ? (result as PromiseLike<Result>).then(then, otherwise) : then(result as Result);
}
