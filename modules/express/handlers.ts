// An Express router keeps its handlers' promises to itself. From version 2.3 of the package `router`, it tells a
// diagnostics channel when each handler begins and ends.

import { subscribe } from 'node:diagnostics_channel';
import type { ForeignRequest } from '../foreign-server/request.js';

/** What the router publishes. Each event of one run of a handler gets the same object. */
interface Invocation {
  readonly req: object;
  readonly handler?: (...args: never[]) => unknown;
}

const CHANNEL = 'tracing:express.router.request';

/** A request has several entries if several apps are attached to its server. */
const requests = new WeakMap<object, ForeignRequest[]>();
const followers = new WeakMap<object, readonly ForeignRequest[]>();
let isSubscribed = false;

/** Tells `follower` of each handler that begins for the request from now on. */
export function followHandlers(request: object, follower: ForeignRequest): void {
  requests.set(request, [...(requests.get(request) ?? []), follower]);
  if (isSubscribed) return;
  isSubscribed = true;
  on('start', began);
  // Only a handler that has returned no promise has a `result` or an `error` by then.
  on('end', (invocation) => ('result' in invocation || 'error' in invocation) && ended(invocation, false));
  on('asyncEnd', (invocation) => ended(invocation, (invocation.handler?.length ?? 3) < 3));
}

function on(event: string, listener: (invocation: Invocation) => unknown): void {
  subscribe(`${CHANNEL}:${event}`, (message) => void listener(message as Invocation));
}

function began(invocation: Invocation): void {
  const interested = requests.get(invocation.req);
  if (!interested) return;
  followers.set(invocation, interested);
  for (const follower of interested) follower.began(invocation);
}

function ended(invocation: Invocation, isFinal: boolean): void {
  for (const follower of followers.get(invocation) ?? []) follower.ended(invocation, isFinal);
  followers.delete(invocation);
}
