// Keeps what the page shows up to date with the app.

import { useCallback, useEffect, useState } from 'preact/hooks';
import type { Snapshot } from '../../modules/admin/protocol.js';
import { server, type Refused } from './server.js';

const INTERVAL = 2000;

export interface Answer<T> {
  /** The latest good answer. It stays while a later request is under way or has failed. */
  readonly data?: T | undefined;
  readonly refusal?: Refused;
}

/** Asks again whenever one of the `reasons` changes. A late answer to an earlier request is dropped. */
export function useAnswer<T>(request: () => Promise<T>, reasons: readonly unknown[]): Answer<T> {
  const [answer, setAnswer] = useState<Answer<T>>({});
  useEffect(() => {
    let isLatest = true;
    request().then(
      (data) => isLatest && setAnswer({ data }),
      (refusal: Refused) => isLatest && setAnswer(({ data }) => ({ data, refusal })),
    );
    return () => void (isLatest = false);
  }, reasons);
  return answer;
}

/** The modules, asked for every two seconds while the page can be seen. `refresh` asks at once. */
export function useSnapshot(): Answer<Snapshot> & { readonly refresh: () => void } {
  const [round, setRound] = useState(0);
  const refresh = useCallback(() => setRound((it) => it + 1), []);
  const answer = useAnswer(server.modules, [round]);
  // The wait begins with each answer, so a slow app is never asked twice at once.
  useEffect(() => {
    const timer = setTimeout(() => document.hidden || refresh(), INTERVAL);
    return () => clearTimeout(timer);
  }, [answer]);
  useEffect(() => document.addEventListener('visibilitychange', refresh), []);
  return { ...answer, refresh };
}
