// A server for one program. Each program is a process of its own, and the server and its clients end with it.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { startServer } from '../../dist/index.js';

const POLL_MS = 20;

export const server = await startServer();
export const host = '127.0.0.1';
export const { port } = server;
export const url = `redis://${host}:${port}`;

/** Waits for a condition. The runner's timeout ends a wait that would never. */
export async function until(isMet) {
  while (!(await isMet())) await setTimeout(POLL_MS);
}

/** Returns the URL of an HTTP server, once it listens on a free port. */
export async function listen(http) {
  await once(http.listen(0, host), 'listening');
  return `http://${host}:${http.address().port}`;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
