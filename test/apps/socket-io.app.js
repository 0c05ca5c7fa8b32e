// Socket.IO's two adapters: servers that reach each other's clients through pub/sub, plain and sharded.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { createAdapter, createShardedAdapter } from '@socket.io/redis-adapter';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { Server } from 'socket.io';
import { io } from 'socket.io-client';
import { listen, until, url } from './server.js';

const connect = () => createClient({ url }).connect();
const ADAPTERS = {
  plain: async () => createAdapter(new Redis(url), new Redis(url)),
  sharded: async () => createShardedAdapter(await connect(), await connect(), { subscriptionMode: 'static' }),
};

/** A server with one client, which is in a room. */
async function node(adapter, room) {
  const http = createServer();
  const server = new Server(http, { adapter });
  server.on('connection', (socket) => socket.join(room));
  const client = io(await listen(http), { transports: ['websocket'] });
  await once(client, 'connect');
  return { server, client };
}

for (const [name, makeAdapter] of Object.entries(ADAPTERS)) {
  test(`the ${name} adapter joins two servers`, async () => {
    const here = await node(await makeAdapter(), 'here');
    const there = await node(await makeAdapter(), 'there');
    await until(async () => (await here.server.of('/').adapter.serverCount()) === 2);

    const received = once(there.client, 'bytes');
    here.server.to('there').emit('bytes', Buffer.of(0, 255));
    assert.deepEqual([...(await received)[0]], [0, 255]);
    assert.equal((await here.server.fetchSockets()).length, 2);
    there.server.on('ping', (answer) => answer('pong'));
    assert.deepEqual(await here.server.serverSideEmitWithAck('ping'), ['pong']);
  });
}
