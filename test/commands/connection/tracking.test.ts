import { createClient } from 'redis';
import { expect, onTestFinished, test } from 'vitest';
import { lacks } from '../../support/needs.js';
import { randomness } from '../../support/seed.js';
import { clientOf, serve, serveRedis } from '../../support/servers.js';
import { frame } from '../../support/wire.js';

/** Sends commands, and returns all that arrives, replies and messages, up to the reply to a PING after them. */
async function heard(client, ...commands: unknown[][]) {
  client.socket.write(Buffer.concat([...commands, ['PING']].map(frame)));
  const all = [];
  for (let next; !/^pong/i.test(String((next = await client.next())));) all.push(next);
  return all;
}

async function tracked(options: unknown[], settings = {}) {
  const server = await serve(settings);
  const reader = await server.connect(3);
  await reader.call('CLIENT', 'TRACKING', 'ON', ...options);
  return { ...server, reader };
}

test("node-redis's cache answers by itself until a JSON write invalidates it", async () => {
  const { port, call, client } = await serve();
  const cached = createClient({ socket: { host: '127.0.0.1', port }, RESP: 3, clientSideCache: { maxEntries: 100 } });
  await cached.connect();
  onTestFinished(() => cached.destroy());
  await call('SET', 'name', 'Ada');
  expect([await cached.get('name'), await cached.get('name')]).toEqual(['Ada', 'Ada']);
  expect((await client.info('commandstats')).cmdstat_get).toMatch(/^calls=1,/);
  await call('SET', 'name', 'Grace');
  await expect.poll(() => cached.get('name')).toBe('Grace');
  expect([await cached.exists('doc'), await cached.exists('doc')]).toEqual([0, 0]);
  await call('JSON.SET', 'doc', '$', '{}');
  await expect.poll(() => cached.exists('doc')).toBe(1);
});

test('JSON writes, expiry, eviction and a flush each invalidate once, and a failed write does not', async () => {
  const { reader, call, server } = await tracked([], { maxmemoryPolicy: 'allkeys-random' });
  const changes = {
    edit: () => call('JSON.NUMINCRBY', 'doc', '$.n', 1).then(() => call('JSON.CLEAR', 'doc')),
    expiry: () => server.advanceTime(200_000),
    eviction: () => call('CONFIG', 'SET', 'maxmemory', 1).then(() => call('CONFIG', 'SET', 'maxmemory', 0)),
  };
  for (const [name, change] of Object.entries(changes)) {
    await call('JSON.SET', 'doc', '$', '{"n":1}', 'EX', 100);
    await reader.call('JSON.GET', 'doc', '$.n');
    await call('JSON.ARRAPPEND', 'doc', '.n', 1);
    expect(await heard(reader)).toEqual([]);
    await change();
    expect(await heard(reader), name).toEqual([['invalidate', ['doc']]]);
  }
  await call('FLUSHALL');
  expect(await heard(reader)).toEqual([['invalidate', null]]);
});

test('the table is bounded, and is emptied when the last client leaves', async () => {
  const { reader, client } = await tracked([], { trackingTableMaxKeys: 2 });
  expect(await heard(reader, ['MGET', 'a', 'b', 'c'])).toEqual([
    [null, null, null],
    ['invalidate', ['a']],
  ]);
  expect(await client.info()).toMatchObject({ tracking_clients: '1', tracking_total_keys: '2' });
  reader.close();
  await expect.poll(() => client.info()).toMatchObject({ tracking_clients: '0', tracking_total_keys: '0' });
});

test('BCAST names only the keys that the user may read', async () => {
  const { reader, call } = await tracked(['BCAST'], { user: ['app on nopass ~mine:* +@all'] });
  await reader.call('AUTH', 'app', 'any');
  await call('MSET', 'mine:2', 1, 'secret', 1, 'mine:1', 1);
  expect(await heard(reader)).toEqual([['invalidate', ['mine:1', 'mine:2']]]);
});

test("a replica's clients hear of the primary's writes", async () => {
  const primary = await serve();
  await primary.call('SET', 'k', 1);
  const { reader, call } = await tracked([], { replicaof: `127.0.0.1 ${primary.port}` });
  await expect.poll(() => call('GET', 'k')).toBe('1');
  await heard(reader, ['GET', 'k']);
  await primary.call('INCR', 'k');
  expect(await reader.next()).toEqual(['invalidate', ['k']]);
});

test.skipIf(lacks('redis'))('random modes, reads and writes give the messages that Redis gives', async () => {
  const { below, pick } = randomness(16);
  const sides = await Promise.all(
    [await serve(), await serveRedis()].map(async ({ port }) => {
      const clients = [await clientOf(port, 3), await clientOf(port, 3), await clientOf(port, 2)];
      const listenerId = await clients[2].call('CLIENT', 'ID');
      await clients[2].call('SUBSCRIBE', '__redis__:invalidate');
      return { clients, listenerId };
    }),
  );
  const key = () => pick('a:1', 'a:2', 'b:1', 'c');
  const mode = () => [
    ...pick([], ['OPTIN'], ['OPTOUT'], ['BCAST'], ['BCAST', 'PREFIX', 'b:', 'PREFIX', 'a:']),
    ...pick([], ['NOLOOP']),
    ...pick([], [], ['REDIRECT', 'ID']),
  ];
  const read = () => pick(['GET', key()], ['MGET', key(), key()], ['TTL', key()]);
  const write = () => pick(['SET', key(), 1], ['DEL', key()], ['MSET', key(), 1, key(), 2]);
  const caching = () => ['CLIENT', 'CACHING', pick('yes', 'no')];
  let messages = 0;
  for (let step = 0; step < 600; step++) {
    const who = below(2);
    const commands =
      step % 40 < 2
        ? [['FLUSHALL'], ['CLIENT', 'TRACKING', 'OFF'], ['CLIENT', 'TRACKING', 'ON', ...mode()]]
        : pick(
            [read()],
            [write()],
            [caching(), read(), read()],
            [caching(), ['MULTI'], read(), write(), read(), ['EXEC']],
          );
    const [seen, expected] = await Promise.all(
      sides.map(async ({ clients, listenerId }) => {
        const all = [
          await heard(
            clients[who],
            ...commands.map((words) => words.map((word) => (word === 'ID' ? listenerId : word))),
          ),
        ];
        // A broadcast leaves at the end of a turn, which may be before the PING or after it.
        all[0].push(...(await heard(clients[who])));
        for (const client of clients) all.push(await heard(client));
        // The clients that share a listener may be told in any order.
        return [...all.slice(0, -1), all.at(-1).sort()];
      }),
    );
    expect(seen, `${step}: ${commands.join('; ')}`).toEqual(expected);
    messages += String(seen).split('invalidate').length - 1;
  }
  expect(messages).toBeGreaterThan(50);
});

test('a script that reads is tracked for what it read and what it declares', async () => {
  const { reader, call } = await tracked([]);
  await reader.call('EVAL', 'return 1', 1, 'unread');
  await reader.call('EVAL', "return redis.call('GET', 'read')", 1, 'declared');
  await call('MSET', 'unread', 1, 'read', 1, 'declared', 1);
  expect(await heard(reader)).toEqual([
    ['invalidate', ['read']],
    ['invalidate', ['declared']],
  ]);
});
