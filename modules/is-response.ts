/** Packages such as undici and GraphQL Yoga have a `Response` class of their own, so this goes by shape. */
export function isResponse(value: unknown): value is Response {
  const { status, arrayBuffer } = (value ?? {}) as Partial<Response>;
  return typeof arrayBuffer === 'function' && typeof status === 'number';
}
