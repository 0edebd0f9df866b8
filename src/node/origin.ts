import { hostname } from 'node:os';

/** How a person finds this process. */
export function ownOrigin(): string {
  return `process ${process.pid} on ${hostname()}`;
}
