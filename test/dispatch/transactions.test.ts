// Transactions beside what can change under them: the role, a pause, memory, and the limits of scripts and replies.
import { performance } from 'node:perf_hooks';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MAX_REPLY_BYTES } from '../../src/base/limits.js';
import { caughtUp, follow } from '../replication/links.js';
import { FakeDisk } from '../support/fake-disk.js';
import { sendAll } from '../support/random-writes.js';
import { KILLED } from '../support/scripts.js';
import { contentOf, serve } from '../support/servers.js';

const MIB = 2 ** 20;
const transact = async (client, commands: unknown[][]) =>
  (await sendAll(client, [['MULTI'], ...commands, ['EXEC']])).at(-1);
const matching = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

test('a write after REPLICAOF runs, and then a full sync takes it away', async () => {
  const old = await serve();
  const next = await serve(follow(old));
  await caughtUp(old, next);
  await next.call('REPLICAOF', 'NO', 'ONE');
  const replies = await transact(old, [
    ['REPLICAOF', '127.0.0.1', next.port],
    ['SET', 'late', 1],
  ]);
  expect(replies).toEqual(['OK', 'OK']);
  await caughtUp(next, old);
  expect(await old.call('DBSIZE')).toBe(0);
});

test('an expired key that a pause hides from a write is gone for a replay too', async () => {
  const disk = new FakeDisk();
  const primary = await serve({ dir: '/data' }, disk);
  const replica = await serve(follow(primary));
  await caughtUp(primary, replica);
  await transact(primary, [
    ['SADD', 'old', 1],
    ['SADD', 'new', 2],
    ['EXPIRE', 'old', 1000],
    ['CLIENT', 'PAUSE', 1e9, 'WRITE'],
  ]);
  primary.server.instance.clock.advance(2_000_000);
  await sendAll(primary, [
    ['CLIENT', 'UNPAUSE'],
    ['MULTI'],
    ['CLIENT', 'PAUSE', 1e9, 'WRITE'],
    ['SUNIONSTORE', 'both', 'old', 'new'],
    ['EXEC'],
    ['CLIENT', 'UNPAUSE'],
  ]);
  await caughtUp(primary, replica);
  const restarted = await serve({ dir: '/data' }, new FakeDisk(disk.cached));
  for (const { call } of [primary, replica, restarted]) expect(await call('SMEMBERS', 'both')).toEqual(['2']);
});

test('a watched key that EXEC evicts counts as changed', async () => {
  const server = await serve({ maxmemoryPolicy: 'volatile-ttl' });
  await sendAll(server, [['SET', 'watched', 'x'.repeat(MIB), 'EX', 1000], ['WATCH', 'watched'], ['MULTI']]);
  await server.call('SET', 'derived', 1);
  server.server.instance.settings.maxmemory = MIB / 2;
  expect(await server.call('EXEC')).toBe(null);
});

test.each(['noeviction', 'allkeys-lru'] as const)('scripts find memory as EXEC did, under %s', async (policy) => {
  const server = await serve({ maxmemory: MIB, maxmemoryPolicy: policy });
  const replies = await transact(server, [
    ['SETRANGE', 'large', 2 * MIB, 'x'],
    ['EVAL', 'return redis.call("SET", "a", 1)', 0],
    ['EVAL', '#!lua\nreturn redis.call("SET", "b", 1)', 0],
    ['EXISTS', 'large', 'a', 'b'],
  ]);
  expect(replies).toEqual([2 * MIB + 1, 'OK', 'OK', 3]);
});

test('a full server refuses the writes of a queued script', async () => {
  const server = await serve({ maxmemory: 1 });
  expect(await transact(server, [['EVAL', 'return redis.call("SET", "a", 1)', 0]])).toEqual(matching(/^-OOM/));
});

test('the scripts of a transaction share one time limit', async () => {
  const server = await serve({ busyReplyThreshold: 20 });
  const endless = ['EVAL', 'while true do end', 0];
  const replies = await transact(server, [endless, endless, ['SCRIPT', 'LOAD', 'return 1'], ['INCR', 'n']]);
  expect(replies).toEqual([...matching(KILLED, /^-ERR Script not run/, /^-ERR Script not run/), 1]);
  expect(await transact(server, [endless])).toEqual(matching(KILLED));
});

test('a transaction of many quick scripts runs whole, however long they take together', async () => {
  const server = await serve({ busyReplyThreshold: 1000 });
  const quick = ['EVALSHA', await server.call('SCRIPT', 'LOAD', 'return redis.call("INCR", "n")'), 0];
  // Each look at the clock takes a millisecond.
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => ++now);
  onTestFinished(() => clock.mockRestore());
  const replies = await transact(server, Array<unknown[]>(1000).fill(quick));
  expect(replies.at(-1)).toBe(1000);
});

test.each([
  ['add', 'return redis.call("SETRANGE", KEYS[1], 6e6, "x") and "OK"'],
  ['send', 'for i = 1, 60 do redis.call("SET", "same", string.rep("x", 1e5)) end return "OK"'],
])('the scripts of a transaction share one limit on what they %s', async (_, text) => {
  const server = await serve({ luaMemoryLimit: 16 * MIB, busyReplyThreshold: 0 });
  const scripts = ['a', 'b', 'c'].map((key) => ['EVAL', text, 1, key]);
  expect(await transact(server, scripts)).toEqual(matching(/^OK/, /^OK/, KILLED));
  expect(await server.call(...scripts[2])).toBe('OK');
});

test('a transaction whose replies outgrow their limit is finished, and logged whole', async () => {
  const disk = new FakeDisk();
  const server = await serve({ dir: '/data' }, disk);
  const increments = Array.from({ length: 9000 }, () => ['INCR', 'n']);
  await sendAll(server, [['MULTI'], ['ECHO', 'huge'], ...increments]);
  // Room that is never written to stands for the first reply, and costs no time.
  const [{ reply: writer }] = server.server.instance.sessions;
  vi.spyOn(writer, 'bulk').mockImplementationOnce(() => {
    writer.reserve(MAX_REPLY_BYTES - 1000);
    writer.length = writer.bytes.length - 1000;
  });
  const reply = await server.call('EXEC');
  expect(reply).toMatch(/^-ERR the transaction has run, but its reply would be larger/);
  const restarted = await serve({ dir: '/data' }, new FakeDisk(disk.cached));
  for (const each of [server, restarted]) expect(await contentOf(each, 1)).toEqual({ '0 n': ['string', '9000', -1] });
});
