// The page's requests.

import type { Change, PreviewView, Problem, Refusal, SettingsView, Snapshot } from '../../modules/admin/protocol.js';

export class Refused extends Error {
  readonly problems: readonly Problem[];

  constructor({ message, problems }: Refusal) {
    super(message);
    this.problems = problems ?? [{ message }];
  }
}

/** It keeps the page's own query, which may hold the token that `authorize` looks for. */
export function addressOf(path: string): string {
  // `origin` leaves out a name and password, which `fetch` refuses in an address.
  return `${location.origin}${location.pathname.replace(/\/$/, '')}/${path}${location.search}`;
}

/** Each request rejects only with a `Refused`. */
export const server = {
  modules: () => ask<Snapshot>('modules'),
  settings: (module?: string) => ask<SettingsView[]>('settings', { module }),
  preview: (change: Change) => ask<PreviewView>('preview', change),
  change: (change: Change) => ask<unknown>('change', change),
};

async function ask<T>(name: string, body?: object): Promise<T> {
  const post = body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(addressOf(`api/${name}`), { ...post, redirect: 'manual' }).catch(() => {
    throw new Refused({ message: 'The app does not answer.' });
  });
  if (response.type === 'opaqueredirect' || response.status === 401)
    throw new Refused({ message: 'You are not signed in any more. Load the page again.' });
  // A proxy or the app's own middleware may have answered, with anything.
  const answer: unknown = await response.json().catch(() => undefined);
  if (response.ok && answer) return answer as T;
  const isOurs = typeof (answer as Partial<Refusal> | undefined)?.message === 'string';
  throw new Refused(isOurs ? (answer as Refusal) : { message: `The app has answered with status ${response.status}.` });
}
