import { fileURLToPath, pathToFileURL } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { isThenable } from '../../async/thenables.js';

/** One `import` or `require`, in a file. */
export interface Request {
  readonly parent: string;
  readonly specifier: string;
  readonly isRequire: boolean;
  /** Set for `require.resolve`, which only asks where the file is. */
  readonly isQuery?: boolean;
}

/** TypeScript or JSX for the compiler that is hooked into Node. It gets the text as if that were the file at `path`. */
export interface Uncompiled {
  readonly source: string;
  readonly path: string;
}

/** Watches and steers the loading of files, ESM and CommonJS alike. */
export interface Interceptor {
  /** It may give another file for the one that the request has led to. */
  redirect?(request: Request, file: string): string | undefined;
  /** It may throw, or give a revision. `import` evaluates a file once for each. */
  resolved?(request: Request, file: string): number | void;
  /** It may give a file all the same. */
  unresolved?(request: Request): string | void;
  /**
   * It may give a text to use in place of the file's: JavaScript or JSON as a string, and other code as `Uncompiled`.
   * `given` is the text that another interceptor has given already.
   */
  loading(file: string, given?: string): string | Uncompiled | void;
}

interface Context {
  readonly parentURL?: string | undefined;
  readonly conditions?: Iterable<string>;
  readonly format?: string | null;
  readonly source?: string;
}

type Hook = (subject: string, context: Context, next: Next) => Result | PromiseLike<Result>;
type Next = (subject: string, context: Context) => Result | PromiseLike<Result>;
type Result = {
  readonly url?: string;
  readonly responseURL?: string;
  readonly source?: unknown;
  readonly shortCircuit?: boolean;
};

export interface Hooks {
  readonly resolve: Hook;
  readonly load: Hook;
}

const REVISION = /[?&]bootwright=\d+(?=#|$)/;

/**
 * Node's module hooks for an interceptor. They are synchronous where the next hook is, so both of Node's ways take
 * them.
 */
export function hooksFor(interceptor: () => Interceptor): Hooks {
  return {
    resolve(specifier, context, next) {
      const parent = pathOf(context.parentURL);
      if (parent === undefined) return next(specifier, context);
      const request = { parent, specifier, isRequire: [...(context.conditions ?? [])].includes('require') };
      const found = (result: Result): Result => {
        const file = pathOf(result.url);
        const other = file && interceptor().redirect?.(request, file);
        if (other) return found({ ...result, url: pathToFileURL(other).href });
        const revision = file && interceptor().resolved?.(request, file);
        return revision ? { ...result, url: withRevision(result.url!, revision) } : result;
      };
      return settled(
        () => next(specifier, context),
        found,
        (error) => {
          const file = interceptor().unresolved?.(request);
          if (!file) throw error;
          return found({ url: pathToFileURL(file).href, shortCircuit: true });
        },
      );
    },
    load(given, context, next) {
      // tsx keeps what it has compiled by URL, and most files of a new revision are unchanged.
      const url = given.replace(REVISION, '');
      const file = pathOf(url);
      const source = file && interceptor().loading(file, context.source);
      // CommonJS is compiled later, by the loader of `require`.
      if (typeof source === 'object' && context.format?.startsWith('module')) {
        return settled(
          () =>
            next(source.path === file ? url : pathToFileURL(source.path).href, { ...context, source: source.source }),
          (result) => ({ ...result, responseURL: given }),
        );
      }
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
