/**
 * The adapter's light request suits only its own `Request` class. Middleware that works on the body, such as `bodyLimit`,
 * passes it to the global one. So a request that may have a body is made a native one.
 */
export function nativeRequest(light: Request): Request {
  const { method } = light;
  if (method === 'GET' || method === 'HEAD' || method === 'TRACE') return light;
  // The socket is read only when the body is. A route may read `env.incoming` itself, or refuse the upload unread.
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const chunk = await (reader ??= light.body?.getReader())?.read();
    if (chunk?.value) controller.enqueue(chunk.value);
    else controller.close();
  };
  const body = new ReadableStream({ pull, cancel: (reason) => reader?.cancel(reason) }, { highWaterMark: 0 });
  const { url, headers, signal } = light;
  return new Request(url, { method, headers, signal, body, duplex: 'half' } as RequestInit);
}
