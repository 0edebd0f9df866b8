// Making and reading a native Response costs about as much as all the rest of a small request. @hono/node-server has a
// light one, which it offers only by replacing the global, and Hono makes its responses with that global. So we put it
// there for single synchronous calls, which no other request can come between.

import type { HttpContext } from './keys.js';
import type { Libraries } from './libraries.js';

type Respond = (content: unknown, status: unknown, headers: unknown) => unknown;

let light: typeof Response | undefined;

export function findLightResponse({ getRequestListener }: Libraries): void {
  const { Request: nativeRequest, Response: nativeResponse } = globalThis;
  if (light || !Object.getOwnPropertyDescriptor(globalThis, 'Response')?.configurable) return;
  getRequestListener(() => {});
  light = globalThis.Response;
  for (const [name, value] of Object.entries({ Request: nativeRequest, Response: nativeResponse }))
    Object.defineProperty(globalThis, name, { value, writable: true });
}

/** Has the context's `json`, `text` and `html` give light responses. One becomes native when its body is read. */
export function respondLightly(http: HttpContext): void {
  const methods = http as Record<'json' | 'text' | 'html', Respond>;
  methods.json = withLightResponse(methods.json);
  methods.text = withLightResponse(methods.text);
  methods.html = withLightResponse(methods.html);
}

function withLightResponse(respond: Respond): Respond {
  return (content, status, headers) => {
    const usual = globalThis.Response;
    // Other code may have fixed the global since, as the adapter does when it overrides it.
    if (!light || !Reflect.set(globalThis, 'Response', light)) return respond(content, status, headers);
    try {
      return respond(content, status, headers);
    } finally {
      globalThis.Response = usual;
    }
  };
}
