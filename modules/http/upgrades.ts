import { IncomingMessage } from 'node:http';

const offers = new WeakSet<IncomingMessage>();

/**
 * A Node server that takes upgrades hands over the bare socket of every request that offers one, as `curl --http2` does.
 * It decides by the request's `upgrade`. With this class, it serves any offer but a WebSocket's as a plain request.
 */
export class WebSocketsOnly extends IncomingMessage {
  get upgrade(): boolean {
    if (!offers.has(this)) return false;
    return this.method === 'CONNECT' || (this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket');
  }

  set upgrade(isOffered: boolean) {
    if (isOffered) offers.add(this);
    else offers.delete(this);
  }
}
