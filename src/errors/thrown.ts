// Anything can be thrown. Under Jest even Node's own errors come from another realm, and are no `instanceof Error`.

const MAX_CAUSES = 20;
const MAX_DATA = 300;

/** An error of any realm. */
export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true;
  const tag = Object.prototype.toString.call(value);
  return tag === '[object Error]' || tag === '[object DOMException]';
}

/** What went wrong, in words: the message, and whatever its causes add to it. It never throws. */
export function messageOf(thrown: unknown): string {
  try {
    return withCauses(thrown, new Set());
  } catch {
    return 'a value that cannot be printed';
  }
}

/** The message, with the frames of the stack if there are any. It never throws. */
export function stackOf(thrown: unknown): string {
  const message = messageOf(thrown);
  try {
    const frames = (thrown as Error).stack!.match(/^\s+at .*/gm) ?? [];
    return [message, ...frames.filter((frame) => !message.includes(frame))].join('\n');
  } catch {
    return message;
  }
}

function withCauses(thrown: unknown, seen: Set<unknown>): string {
  if (typeof thrown !== 'object' || thrown === null) return String(thrown);
  seen.add(thrown);
  const { name, message, code, cause, errors } = thrown as Record<string, unknown>;
  // Ours have said all that they should: they leave out causes that may quote a secret.
  if (name === 'BootwrightError') return String(message);

  const text = typeof message === 'string' && message !== '' ? message : isError(thrown) ? '' : dataOf(thrown);
  const inner = [...(Array.isArray(errors) && isError(thrown) ? (errors as unknown[]) : []), cause]
    .flatMap((it) => (it === undefined || seen.has(it) || seen.size > MAX_CAUSES ? [] : withCauses(it, seen)))
    .filter((it) => !text.includes(it));
  const added = [...new Set(inner)].join('; ');
  if (text && added) return `${text.replace(/[.:]$/, '')}: ${added}`;
  return text || added || [name, code].filter(Boolean).join(' ');
}

/** An object's own text if it has one, and else the start of its data. */
function dataOf(thrown: { toString?: () => string }): string {
  const text = thrown.toString?.() ?? '[object Object]';
  if (!text.includes('[object ')) return text;
  const seen = new Set<unknown>();
  const data = JSON.stringify(thrown, (_, value: unknown) => {
    if (typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return value;
    return seen.has(value) ? undefined : (seen.add(value), value);
  });
  return data.length > MAX_DATA ? `${data.slice(0, MAX_DATA)}…` : data;
}
