// Making and reading a native Response costs about as much as all the rest of a small request. @hono/node-server has a
// light one, which it offers only by replacing the global, and Hono makes its responses with that global. So we put it
// there for single synchronous calls, which no other code can come between.

import type { HttpContext } from './keys.js';
import type { Libraries } from './libraries.js';

let light: typeof Response | undefined;

export function findLightResponse({ getRequestListener }: Libraries): void {
  const { Request: nativeRequest, Response: nativeResponse } = globalThis;
  if (light || !Object.getOwnPropertyDescriptor(globalThis, 'Response')?.configurable) return;
  getRequestListener(() => {});
  light = globalThis.Response;
  for (const [name, value] of Object.entries({ Request: nativeRequest, Response: nativeResponse }))
    Object.defineProperty(globalThis, name, { value, writable: true });
}

/** `http.json(data)`, with the status and headers that were set on the context. */
export function sendData(http: HttpContext, data: unknown): Response {
  const usual = globalThis.Response;
  if (light === undefined || light === usual || !http.env.outgoing) return http.json(data);
  globalThis.Response = light;
  try {
    return http.json(data);
  } finally {
    globalThis.Response = usual;
  }
}
