/** The `until` of a span that has not ended. It is a small integer, which V8 stores without a box. */
export const FOREVER = 2 ** 30;

/** The revisions of the wiring in which something exists: from `since`, up to but not including `until`. */
export interface Span {
  since: number;
  until: number;
}

export function covers({ since, until }: Span, revision: number): boolean {
  return since <= revision && revision < until;
}

export function isEnded({ until }: Span): boolean {
  return until !== FOREVER;
}

/** Narrows `span` to what it shares with `other`, and says whether that changed it. */
export function intersect(span: Span, other: Span): boolean {
  if (other.since <= span.since && other.until >= span.until) return false;
  span.since = Math.max(span.since, other.since);
  span.until = Math.min(span.until, other.until);
  return true;
}

/** The revisions around `revision` in which none of `spans` begins or ends. */
export function unchangedAround(revision: number, spans: Iterable<Span>): Span {
  const around = { since: 0, until: FOREVER };
  for (const { since, until } of spans) {
    if (since > revision) around.until = Math.min(around.until, since);
    else if (until <= revision) around.since = Math.max(around.since, until);
    else intersect(around, { since, until });
  }
  return around;
}
