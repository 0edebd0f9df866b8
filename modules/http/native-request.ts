// The adapter's light request suits only its own `Request` class, which is not the global one unless `overrideGlobals`
// is on. Middleware that works on the body, such as `bodyLimit`, passes `h.req.raw` to the global class. So `raw` must be
// native, but `h.req.json()` and `h.req.header()` are several times faster on the light request.

import type { HttpContext } from './keys.js';

type HonoRequest = HttpContext['req'];

/** Hono's methods read `raw` too, so they are called on the request itself, and only other code goes through this. */
class NativeOnDemand implements ProxyHandler<HonoRequest> {
  #isNative = false;

  get(request: HonoRequest, name: string | symbol): unknown {
    if (name === 'raw' && !this.#isNative) this.set(request, name, nativeRequest(request.raw));
    const member: unknown = Reflect.get(request, name);
    return typeof member === 'function' && name !== 'constructor' ? member.bind(request) : member;
  }

  set(request: HonoRequest, name: string | symbol, value: unknown): boolean {
    this.#isNative ||= name === 'raw';
    return Reflect.set(request, name, value);
  }
}

/** If the request may have a body, its `raw` becomes a native `Request` when it is first asked for. */
export function makeNativeOnDemand(http: HttpContext): void {
  const { req } = http;
  const { method } = req;
  if (method === 'GET' || method === 'HEAD' || method === 'TRACE') return;
  Object.defineProperty(http, 'req', { value: new Proxy(req, new NativeOnDemand()), configurable: true });
}

function nativeRequest(light: Request): Request {
  // The socket is read only when the body is. A route may read `env.incoming` itself, or refuse the upload unread.
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const chunk = await (reader ??= light.body?.getReader())?.read();
    if (chunk?.value) controller.enqueue(chunk.value);
    else controller.close();
  };
  const body = new ReadableStream({ pull, cancel: (reason) => reader?.cancel(reason) }, { highWaterMark: 0 });
  const { url, method, headers, signal, bodyUsed } = light;
  const native = new Request(url, { method, headers, signal, body, duplex: 'half' } as RequestInit);
  // A cancelled body counts as used, as one does that `h.req.json()` has read.
  if (bodyUsed) void native.body!.cancel();
  return native;
}
