import type { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import type { TrieRouter } from 'hono/router/trie-router';
import { expectPeer } from '../peers/index.js';

export interface Libraries {
  readonly Hono: typeof Hono;
  readonly TrieRouter: typeof TrieRouter;
  readonly getRequestListener: typeof getRequestListener;
}

export function expectLibraries(): void {
  for (const name of ['hono', '@hono/node-server'] as const) expectPeer(name, 'The http module');
}

/** Hono ships two builds. An app that imports us imports Hono, so we must not require its other copy. */
export async function loadLibraries(): Promise<Libraries> {
  const [{ Hono }, { TrieRouter }, { getRequestListener }] = await Promise.all([
    import('hono'),
    import('hono/router/trie-router'),
    import('@hono/node-server'),
  ]);
  return { Hono, TrieRouter, getRequestListener };
}
