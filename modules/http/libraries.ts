import type { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import type { TrieRouter } from 'hono/router/trie-router';
import { requirePeer } from '../require-peer.js';

export interface Libraries {
  readonly Hono: typeof Hono;
  readonly TrieRouter: typeof TrieRouter;
  readonly getRequestListener: typeof getRequestListener;
}

export function loadLibraries(): Libraries {
  const parts = ['hono', 'hono/router/trie-router', '@hono/node-server'].map((specifier) =>
    requirePeer(specifier, 'The http module', 'hono@4 @hono/node-server'),
  );
  return Object.assign({}, ...parts) as Libraries;
}
