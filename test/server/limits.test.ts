// For each limit: the offender is refused, another client is still served, and the data is as it was.
import { expect, onTestFinished, test, vi } from 'vitest';
import { COMMANDS } from '../../src/server/all-commands.js';
import { contentOf, expectReplies, serve } from '../support/servers.js';
import { frame, openSocket } from '../support/wire.js';

const MIB = 2 ** 20;

async function guarded(options, offend) {
  const server = await serve(options);
  if (options.requirepass) await server.call('AUTH', options.requirepass);
  await server.call('JSON.SET', 'deep', '$', `${'['.repeat(127)}${'1,'.repeat(5000)}1${']'.repeat(127)}`);
  await server.call('SET', 'large', 'x'.repeat(100_000));
  const before = await contentOf(server, 1);
  await offend(await server.connect(), server);
  expect(await contentOf(server, 1)).toEqual(before);
}

const queue = (count: number, ...command: unknown[]) => Buffer.concat(new Array(count).fill(frame(command)));

test.each([
  [
    'argument size',
    { protoMaxBulkLen: '1mb' },
    `*3\r\n$3\r\nSET\r\n$5\r\nlarge\r\n$${MIB + 1}\r\n`,
    'invalid bulk length',
  ],
  ['argument count', {}, `*${MIB + 1}\r\n`, 'invalid multibulk length'],
  ['inline length', {}, `SET large ${'x'.repeat(MIB)}`, 'too big inline request'],
  ['inline length before AUTH', { requirepass: 'pw' }, `AUTH ${'x'.repeat(70_000)}`, 'too big inline request'],
  ['length of a length', {}, `*1\r\n$${'1'.repeat(70_000)}`, 'too big bulk count string'],
  ['argument count before AUTH', { requirepass: 'pw' }, '*11\r\n', 'unauthenticated multibulk length'],
  ['argument size before AUTH', { requirepass: 'pw' }, '*2\r\n$4\r\nAUTH\r\n$16385\r\n', 'unauthenticated bulk length'],
  [
    'query buffer',
    { clientQueryBufferLimit: '1mb' },
    `*2\r\n$3\r\nDEL\r\n$${9 * MIB}\r\n${'x'.repeat(2 * MIB)}`,
    'the query buffer limit was reached',
  ],
])('%s', (_, options, bytes, problem) =>
  guarded(options, async (offender) => {
    offender.socket.write(bytes);
    expect(await offender.next()).toBe(`-ERR Protocol error: ${problem}`);
    await offender.closed;
  }),
);

test('queued commands count towards the query buffer', () =>
  guarded({ clientQueryBufferLimit: '1mb' }, async (offender) => {
    offender.socket.write(
      Buffer.concat([frame(['MULTI']), queue(100, 'SET', 'large', 'y'.repeat(50_000)), frame(['EXEC'])]),
    );
    await offender.closed;
  }));

test('a declared length allocates nothing', () =>
  guarded({}, async (offender, { call }) => {
    const before = process.memoryUsage().arrayBuffers;
    offender.socket.write(`*3\r\n$3\r\nSET\r\n$5\r\nlarge\r\n$${500 * MIB}\r\nabc`);
    await expect.poll(() => call('CLIENT', 'LIST')).toMatch(/qbuf=39 /);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(50 * MIB);
  }));

test('maxclients', () =>
  guarded({ maxclients: 2 }, async (_, { connect, client }) => {
    expect(await (await connect()).next()).toBe('-ERR max number of clients reached');
    expect((await client.info()).rejected_connections).toBe('1');
  }));

test('the idle timeout closes a silent client, and spares a subscriber', () =>
  guarded({}, async (offender, { call, connect }) => {
    const subscriber = await connect();
    await subscriber.call('SUBSCRIBE', 'c');
    await call('CONFIG', 'SET', 'timeout', 1);
    await expect.poll(async () => (await call('PING')) && offender.socket.destroyed).toBe(true);
    await call('CONFIG', 'SET', 'timeout', 0);
    expect(await call('PUBLISH', 'c', 'm')).toBe(1);
  }));

test('a reader over its output limit is dropped', () =>
  guarded({ clientOutputBufferLimit: 'normal 8mb 0 0' }, async (offender, { log }) => {
    offender.socket.pause().write(queue(2000, 'GET', 'large'));
    await expect.poll(log).toContain('output buffer limit');
  }));

test('without an output limit a slow reader waits, holds little memory, and loses no reply', () =>
  guarded({}, async (reader, { client }) => {
    reader.socket.pause();
    const replies = Array.from({ length: 1000 }, () => reader.bytes('GET', 'large').then(({ length }) => length));
    await expect.poll(async () => Number((await client.info()).mem_clients_normal)).toBeGreaterThan(4 * MIB);
    expect(Number((await client.info()).mem_clients_normal)).toBeLessThan(6 * MIB);
    reader.socket.resume();
    expect(new Set(await Promise.all(replies))).toEqual(new Set([100_011]));
  }));

test('a client that reads nothing until its whole pipeline is sent does not deadlock', async () => {
  const { port } = await serve();
  const socket = await openSocket(port);
  await new Promise((resolve) => socket.end(queue(500, 'ECHO', 'x'.repeat(100_000)), resolve));
  expect((await socket.toArray()).reduce((sum, { length }) => sum + length, 0)).toBe(500 * 100_011);
});

test('nor does one whose replies pile up after it has given way to others', async () => {
  const { port, call } = await serve();
  await call('SETRANGE', 'large', 24 * MIB, 'x');
  const socket = await openSocket(port);
  const outlastsTurn = frame(['EVAL', 'for i = 1, 3e6 do end', 0]);
  const pipeline = Buffer.concat([outlastsTurn, frame(['GET', 'large']), queue(15, 'SET', 'k', 'x'.repeat(MIB))]);
  await new Promise((resolve) => socket.end(pipeline, resolve));
  expect(String(Buffer.concat(await socket.toArray()).subarray(-15 * 5))).toBe('+OK\r\n'.repeat(15));
});

test('a subscriber over its output limit is dropped', () =>
  guarded({ clientOutputBufferLimit: 'pubsub 1mb 0 0' }, async (offender, { call }) => {
    await offender.call('SUBSCRIBE', 'c');
    offender.socket.pause();
    await expect.poll(() => call('PUBLISH', 'c', 'x'.repeat(MIB / 2))).toBe(0);
  }));

test('a glob cannot go exponential, nor take very long', () =>
  guarded({}, async (offender) => {
    await offender.call('SELECT', 1);
    await offender.call('SET', 'a'.repeat(100_000), 1);
    expect(await offender.call('KEYS', `${'a*'.repeat(200)}b`)).toEqual([]);
    expect(await offender.call('KEYS', `*${'a'.repeat(30_000)}b`)).toBe('-ERR the pattern needs too much work');
    expect(await offender.call('PSUBSCRIBE', '*'.repeat(70_000))).toBe('-ERR the pattern is longer than 64 KiB');
  }));

test('a message that patterns need too much work for reaches nobody', async () => {
  const { call, connect } = await serve();
  const subscriber = await connect();
  await subscriber.call('PSUBSCRIBE', '*');
  for (let i = 0; i < 100; i++) await subscriber.call('PSUBSCRIBE', `*${'a'.repeat(60)}${i}*`);
  expect(await call('PUBLISH', 'a'.repeat(MIB), 'lost')).toBe(
    '-ERR the subscribed patterns need too much work for this channel',
  );
  expect(await subscriber.call('PING')).toEqual(['pong', '']);
  expect(await call('PUBLISH', `${'a'.repeat(1000)}7`, 'kept')).toBe(2);
});

test('a huge reply is refused before it is built', () =>
  guarded({}, async (offender) => {
    const before = process.memoryUsage().arrayBuffers;
    expect(await offender.call('JSON.GET', 'deep', 'INDENT', ' '.repeat(10_000))).toBe(
      '-ERR the reply would be larger than 512 MiB',
    );
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(50 * MIB);
  }));

test('one write cannot multiply into a huge one', () =>
  guarded({}, async (offender) => {
    const value = JSON.stringify('x'.repeat(MIB));
    expect(await offender.call('JSON.SET', 'deep', '$..[?@==1]', value)).toBe(
      '-ERR the write would add more than 512 MiB',
    );
    expect(await offender.call('SETRANGE', 'large', 512 * MIB, 'x')).toMatch(
      /^-ERR string exceeds maximum allowed size/,
    );
  }));

test('at maxmemory without eviction, writes fail while reads and deletes go on', () =>
  guarded({}, async (offender) => {
    await expectReplies(
      offender,
      `SET spare ${'x'.repeat(50_000)} → OK
       MULTI → OK
       CONFIG SET maxmemory 150000 → QUEUED
       EXEC → ["OK"]
       JSON.SET new $ 1 → -OOM command not allowed when used memory > 'maxmemory'.
       APPEND large x → -OOM
       MULTI → OK
       SET new 1 → -OOM
       EXEC → -EXECABORT
       STRLEN large → 100000
       DEL spare → 1
       SET new 1 → OK
       DEL new → 1`,
    );
  }));

test.each(['allkeys-lru', 'allkeys-random', 'volatile-lru', 'volatile-random', 'volatile-ttl'])(
  '%s keeps memory within maxmemory',
  async (maxmemoryPolicy) => {
    const { server, call, client } = await serve({ maxmemory: '1mb', maxmemoryPolicy });
    const document = JSON.stringify(['x'.repeat(1000)]);
    await call('JSON.SET', 'lasting', '$', document);
    await call('JSON.SET', 'hot', '$', document, 'EX', 10 ** 7);
    for (let batch = 0; batch < 100; batch++) {
      server.advanceTime(1000);
      const writes = Array.from({ length: 30 }, (_, i) =>
        call('JSON.SET', `k${batch * 30 + i}`, '$', document, 'EX', 10 ** 6),
      );
      expect(new Set(await Promise.all(writes))).toEqual(new Set(['OK']));
      await call('TOUCH', 'hot');
    }
    const info = await client.info();
    expect(Number(info.used_memory)).toBeLessThan(MIB + 2000);
    // Both from one reply, because the server's timer may evict between two.
    expect(Number(info.evicted_keys) + Number(/keys=(\d+)/.exec(info.db0)[1])).toBe(3002);
    if (maxmemoryPolicy.startsWith('volatile')) expect(await call('EXISTS', 'lasting')).toBe(1);
    if (!maxmemoryPolicy.endsWith('random')) expect(await call('EXISTS', 'hot', 'k2998')).toBe(2);
    if (maxmemoryPolicy === 'volatile-ttl') expect(await call('KEYS', 'k?')).toEqual([]);
  },
);

test('a volatile policy with nothing to evict refuses writes', async () => {
  await expectReplies(
    await serve({ maxmemory: 20_000, maxmemoryPolicy: 'volatile-lru' }),
    `SET a ${'x'.repeat(20_000)} → OK \n SET b 1 → -OOM`,
  );
});

test('a long pipeline does not starve another client', () =>
  guarded({}, async (offender, { call, connect }) => {
    const subscriber = await connect();
    await subscriber.call('SUBSCRIBE', 'started');
    const pipeline = [
      offender.call('PUBLISH', 'started', ''),
      ...Array.from({ length: 1000 }, () => offender.call('JSON.GET', 'deep', '$..[?@>1]')),
    ];
    await subscriber.next();
    const [, calls] = /json.get:calls=(\d+)/.exec(await call('INFO', 'commandstats'));
    expect(Number(calls)).toBeLessThan(500);
    await Promise.all(pipeline);
  }));

test('an exception in a handler is logged and answered with an error', () =>
  guarded({}, async (offender, { log }) => {
    const spy = vi.spyOn(COMMANDS.named('echo'), 'run').mockImplementation(({ reply }) => {
      reply.array(3);
      throw new TypeError('on purpose');
    });
    onTestFinished(() => spy.mockRestore());
    expect(await Promise.all([offender.call('ECHO', 'x'), offender.call('PING')])).toEqual([
      expect.stringMatching(/^-ERR internal error/),
      'PONG',
    ]);
    expect(log()).toMatch(/^\S+ warning Unexpected error in echo: TypeError: on purpose.*\n$/);
  }));

test("a script's last write counts towards its memory", () =>
  guarded({ luaMemoryLimit: '8mb' }, async ({ call }) => {
    expect(await call('EVAL', `return redis.call('SETRANGE', 'large', ${20 * MIB}, 'x')`, 0)).toMatch(
      /lua-memory-limit/,
    );
  }));
