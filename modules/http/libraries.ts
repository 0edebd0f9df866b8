import type { createAdaptorServer, getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import type { TrieRouter } from 'hono/router/trie-router';
import type { WebSocketServer } from 'ws';
import { expectPeer } from '../peers/index.js';

export interface Libraries {
  readonly Hono: typeof Hono;
  readonly TrieRouter: typeof TrieRouter;
  readonly getRequestListener: typeof getRequestListener;
  readonly createAdaptorServer: typeof createAdaptorServer;
  readonly WebSocketServer: typeof WebSocketServer | undefined;
}

export function expectLibraries(websockets: boolean): void {
  if (websockets) {
    expectPeer('ws', 'The option "websockets"');
    expectPeer('@hono/node-server', 'The option "websockets"', '2.0.0');
  }
  for (const name of ['hono', '@hono/node-server'] as const) expectPeer(name, 'The http module');
}

/** Hono ships two builds. An app that imports us imports Hono, so we must not require its other copy. */
export async function loadLibraries(websockets: boolean): Promise<Libraries> {
  const [{ Hono }, { TrieRouter }, { getRequestListener, createAdaptorServer }] = await Promise.all([
    import('hono'),
    import('hono/router/trie-router'),
    import('@hono/node-server'),
  ]);
  // The `catch` lets an app that has no `ws` be bundled.
  const ws = websockets ? await import('ws').catch((error: unknown) => Promise.reject(error)) : undefined;
  return { Hono, TrieRouter, getRequestListener, createAdaptorServer, WebSocketServer: ws?.WebSocketServer };
}
