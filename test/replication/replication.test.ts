import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lacks } from '../support/needs.js';
import { sendAll, writeMaker } from '../support/random-writes.js';
import { randomness } from '../support/seed.js';
import {
  contentOf,
  expectReplies,
  runCli,
  serve,
  serveCli,
  serveRedis,
  temporaryDirectory,
} from '../support/servers.js';

const follow = ({ port }) => ({ replicaof: `127.0.0.1 ${port}` });

async function caughtUp(primary, ...replicas) {
  for (const replica of replicas) {
    await expect
      .poll(async () => {
        const [theirs, ours] = [await replica.client.info('replication'), await primary.client.info('replication')];
        return [
          theirs.master_link_status,
          theirs.master_replid === ours.master_replid,
          ours.master_repl_offset - theirs.master_repl_offset,
        ];
      })
      .toEqual(['up', true, 0]);
  }
}

const exported = async ({ port }) => (await runCli(['export', '--port', port])).stdout.split('\n').sort();

/** Passes a primary's bytes on, and cuts the connection once `budget` more of them have gone through. */
async function unreliableLink(target: { port: number }) {
  const link = { port: 0, budget: Infinity, cuts: 0, target };
  const proxy = net.createServer((replica) => {
    const primary = net.connect(link.target.port, '127.0.0.1');
    for (const [one, other] of [
      [replica, primary],
      [primary, replica],
    ])
      one.on('error', () => {}).on('close', () => other.destroySoon());
    replica.pipe(primary);
    primary.on('data', (chunk) => {
      replica.write(chunk.subarray(0, link.budget));
      if ((link.budget -= chunk.length) > 0) return;
      link.budget = Infinity;
      link.cuts++;
      primary.destroy();
    });
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  return Object.assign(link, { port: proxy.address().port });
}

test('after random writes, links cut at any byte and a restart, primary and replica export the same', async () => {
  const { below } = randomness();
  const writes = writeMaker();
  const primary = await serve();
  await sendAll(primary, writes(500));
  const link = await unreliableLink(primary);
  const args = ['--dir', temporaryDirectory(), '--replicaof', '127.0.0.1', link.port];
  let replica = await serveCli(args);

  for (let round = 0; round < 8; round++) {
    await caughtUp(primary, replica);
    link.budget = below(8000);
    await primary.call('CONFIG', 'SET', 'json-path-dialect', round % 3 ? 'redis' : 'rfc9535');
    await sendAll(primary, writes(400));
  }
  await caughtUp(primary, replica);
  expect(await primary.client.info()).toMatchObject({ sync_full: '1', sync_partial_ok: '8' });
  expect(await exported(replica)).toEqual(await exported(primary));

  await replica.stop('SIGKILL');
  const writing = sendAll(primary, writes(5000));
  replica = await serveCli(args);
  await Promise.all([writing, sendAll(primary, writes(2000))]);
  await caughtUp(primary, replica);
  const expected = await exported(primary);
  expect(expected.length).toBeGreaterThan(30);
  expect(await exported(replica)).toEqual(expected);

  // What the replica has is in its own files too.
  await expect.poll(async () => (await replica.client.info()).aof_rewrites).toBe('1');
  await replica.stop('SIGKILL');
  expect(await exported(await serveCli(args.slice(0, 2)))).toEqual(expected);
});

test('a break longer than the backlog takes a full sync, and one that fails leaves the data in place', async () => {
  const primary = await serve({ replBacklogSize: '16kb' });
  const link = await unreliableLink(primary);
  const replica = await serve(follow(link));
  await primary.call('SET', 'k', 'old');
  await caughtUp(primary, replica);

  link.budget = 1;
  await sendAll(primary, [
    ['SET', 'k', 'new'],
    ['SET', 'large', 'x'.repeat(2_000_000)],
  ]);
  for (let cuts = 1; cuts <= 2; cuts++) {
    await expect.poll(() => link.cuts).toBe(cuts);
    link.budget = 1_000_000;
  }
  expect(await replica.call('MGET', 'k', 'large')).toEqual(['old', null]);
  await caughtUp(primary, replica);
  expect([await replica.call('GET', 'k'), (await primary.client.info()).sync_partial_ok]).toEqual(['new', '0']);
});

test('a replica is read-only, needs the password, and leaves expiry and eviction to its primary', async () => {
  const primary = await serve({ requirepass: 'secret', minReplicasToWrite: 1 });
  await expectReplies(primary, `AUTH secret → OK \n SET k 1 → -NOREPLICAS \n WAIT 1 10 → 0`);
  const replica = await serve({
    ...follow(primary),
    masterauth: 'wrong',
    maxmemory: 1,
    maxmemoryPolicy: 'allkeys-random',
    replicaServeStaleData: false,
  });
  await expect.poll(replica.log).toContain('WRONGPASS');
  await expectReplies(replica, `GET k → -MASTERDOWN \n CONFIG SET masterauth secret → OK`);
  await expect.poll(() => primary.call('SET', 'k', 1, 'EX', 1000)).toBe('OK');
  await expectReplies(primary, `WAIT 1 0 → 1`);

  replica.server.advanceTime(2_000_000);
  await expectReplies(replica, `SET k 2 → -READONLY \n GET k → null \n DBSIZE → 1 \n WAIT 1 0 → -ERR WAIT cannot`);
  await expectReplies(primary, `INCR k → 2 \n PERSIST k → 1 \n SET brief 1 EX 5000 → OK \n WAIT 1 0 → 1`);
  await expectReplies(replica, `MGET k brief → ["2","1"]`);
  primary.server.advanceTime(6_000_000);
  await expect.poll(() => replica.call('DBSIZE')).toBe(1);
  expect((await replica.call('ROLE')).slice(0, 4)).toEqual(['slave', '127.0.0.1', primary.port, 'connected']);
  expect(await primary.call('ROLE')).toEqual([
    'master',
    expect.any(Number),
    [['127.0.0.1', String(replica.port), expect.any(String)]],
  ]);
});

test('replicas chain, and after a promotion the others resume without a full sync', async () => {
  const writes = writeMaker(2);
  const first = await serve();
  const second = await serve(follow(first));
  await caughtUp(first, second);
  await sendAll(first, [...writes(300), ['SELECT', 2], ['SET', 'x', 1]]);
  await caughtUp(first, second);
  const third = await serve(follow(second));
  await caughtUp(first, third);
  await sendAll(first, [['INCR', 'x'], ...writes(300)]);
  await caughtUp(first, second, third);

  await second.call('REPLICAOF', 'NO', 'ONE');
  await first.call('REPLICAOF', '127.0.0.1', second.port);
  await sendAll(second, writes(300));
  await caughtUp(second, first, third);
  expect(await second.client.info()).toMatchObject({ sync_full: '1', sync_partial_ok: '2' });
  const expected = await contentOf(second);
  expect([await contentOf(first), await contentOf(third)]).toEqual([expected, expected]);
});

test('a replica that does not read is dropped at its buffer limit', async () => {
  const primary = await serve({ clientOutputBufferLimit: 'replica 2mb 0 0' });
  const stuck = await primary.connect();
  await stuck.call('PSYNC', '?', -1);
  stuck.socket.pause();
  await expect
    .poll(() => primary.call('SET', 'k', 'x'.repeat(1_000_000)).then(primary.log))
    .toContain('the replica reached its output buffer limit');
  expect((await primary.client.info()).connected_slaves).toBe('0');
});

describe.skipIf(lacks('redis'))('with Redis', () => {
  function stringWrites(salt: number) {
    const { below, pick } = randomness(salt);
    const key = () => `k${below(60)}`;
    const one = () =>
      pick(
        ['SET', key(), below(99), 'EX', 5000],
        ['SET', key(), 'ab'.repeat(below(99))],
        ['INCRBYFLOAT', key(), 0.1],
        ['EXPIRE', key(), 9000],
        ['GETDEL', key()],
        ['RENAME', key(), key()],
        ['SELECT', below(3)],
        ['PUBLISH', 'c', 'm'],
      );
    return Array.from({ length: 300 }, () => (below(9) ? [one()] : [['MULTI'], one(), one(), ['EXEC']])).flat();
  }

  test.each([
    ['respjson follows Redis, which sends from its disk', () => serveRedis('--repl-diskless-sync', 'no'), serve],
    ['respjson follows Redis, which sends directly', () => serveRedis('--repl-diskless-sync-delay', 0), serve],
    ['Redis follows respjson', serve, serveRedis],
  ])('%s', async (_, startPrimary, startReplica) => {
    const [primary, replica] = [await startPrimary(), await startReplica()];
    await sendAll(primary, stringWrites(1));
    await replica.call('REPLICAOF', '127.0.0.1', primary.port);
    await caughtUp(primary, replica);
    await sendAll(primary, [
      ...stringWrites(2),
      ['SET', 'brief', 1, 'PX', 50],
      ['CLIENT', 'KILL', 'TYPE', 'replica'],
      ...stringWrites(3),
      ['SET', 'last', 1],
    ]);
    expect(await primary.call('WAIT', 1, 0)).toBe(1);
    await expect.poll(async () => (await primary.client.info()).expired_keys).toBe('1');
    await caughtUp(primary, replica);
    expect(await contentOf(replica)).toEqual(await contentOf(primary));
    expect(await primary.client.info()).toMatchObject({ sync_full: '1', sync_partial_ok: '1' });
  });

  test('an unsupported command or type stops the link with its reason, and the data stays', async () => {
    const primary = await serveRedis('--repl-diskless-sync-delay', 0);
    const replica = await serve(follow(primary));
    const linkError = async () => (await replica.client.info()).master_link_error;
    await primary.call('SET', 'k', 'before');
    await caughtUp(primary, replica);

    await sendAll(primary, [['MULTI'], ['SET', 'k', 'within'], ['HSET', 'h', 'a', 1], ['EXEC'], ['SET', 'k', 'after']]);
    await expect.poll(linkError).toBe('the command "HSET" is not supported');
    expect(await replica.client.info()).toMatchObject({
      master_link_status: 'down',
      master_link_stopped: '1',
      slave_priority: '0',
    });
    expect(replica.log()).toMatch(/warning Stopped following .*"HSET"/);

    await replica.call('REPLICAOF', '127.0.0.1', primary.port);
    await expect.poll(linkError).toBe('key "h" has the type hash, which respjson does not support');
    expect(await replica.call('GET', 'k')).toBe('before');

    await primary.call('DEL', 'h');
    await replica.call('REPLICAOF', '127.0.0.1', primary.port);
    await expect.poll(() => replica.call('GET', 'k')).toBe('after');
  });
});
