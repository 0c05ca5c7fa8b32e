// A script that the server stops leaves nothing: not in memory, in the log, on a replica or in a snapshot.
import { expect, test } from 'vitest';
import { FakeDisk } from '../support/fake-disk.js';
import { sendAll, writeMaker } from '../support/random-writes.js';
import { contentOf, serve } from '../support/servers.js';

/** Runs the commands in ARGV, each after the number of its words. */
const BATCH = `
  local at = 1
  while ARGV[at] do
    redis.pcall(unpack(ARGV, at + 1, at + ARGV[at]))
    at = at + ARGV[at] + 1
  end`;
const KILLED = /^-ERR Script killed, and its writes undone/;

const batch = (commands: unknown[][], ending = '') => [
  'EVAL',
  `${BATCH} ${ending}`,
  0,
  ...commands.flatMap((command) => [command.length, ...command]),
];
const doomed = (commands: unknown[][]) => batch(commands, 'string.rep("x", 2^30)');

async function expectToFollow(replica, primary) {
  const offset = async ({ client }) => (await client.info('replication')).master_repl_offset;
  await expect.poll(async () => (await replica.client.info('replication')).master_link_status).toBe('up');
  await expect.poll(async () => (await offset(primary)) - (await offset(replica))).toBe(0);
  expect(await contentOf(replica, 3)).toEqual(await contentOf(primary, 3));
}

test('random scripts that are stopped change nothing, among others that finish', async () => {
  const disk = new FakeDisk();
  const primary = await serve({ dir: '/data', busyReplyThreshold: 0 }, disk);
  const replica = await serve({ replicaof: `127.0.0.1 ${primary.port}` });
  const writes = writeMaker(15, 12);
  await expectToFollow(replica, primary);
  for (let round = 0; round < 15; round++) {
    expect(await primary.call(...batch(writes(80)))).toBe(null);
    const before = await contentOf(primary, 3);
    if (round % 5 === 0) void primary.call('BGREWRITEAOF');
    expect(await primary.call(...doomed(writes(80)))).toMatch(KILLED);
    expect(await contentOf(primary, 3)).toEqual(before);
  }
  await expectToFollow(replica, primary);
  expect((await primary.client.info('stats')).sync_full).toBe('1');
  const restarted = await serve({ dir: '/data' }, new FakeDisk(disk.cached));
  expect(await contentOf(restarted, 3)).toEqual(await contentOf(primary, 3));

  await primary.call('REPLICAOF', 'NO', 'ONE');
  await primary.call('SAVE');
  await primary.call('FLUSHALL', 'SYNC');
  await expect.poll(async () => (await primary.client.info('memory')).used_memory_dataset).toBe('0');
});

test('in a transaction, only the stopped script is undone', async () => {
  const primary = await serve();
  const replica = await serve({ replicaof: `127.0.0.1 ${primary.port}` });
  await expectToFollow(replica, primary);
  const stopped = doomed([['INCR', 'a'], ['SELECT', 1], ['INCR', 'a'], ['FLUSHALL']]);
  const replies = await sendAll(primary, [['MULTI'], stopped, ['INCR', 'a'], stopped, ['INCR', 'a'], ['EXEC']]);
  expect(replies.at(-1)).toEqual([expect.stringMatching(KILLED), 1, expect.stringMatching(KILLED), 2]);
  await expectToFollow(replica, primary);
});

test('the time limit undoes as well', async () => {
  const { call } = await serve({ busyReplyThreshold: 20 });
  await call('SET', 'a', 1);
  expect(await call('EVAL', 'while true do redis.call("INCR", "a") redis.call("SET", "b", 1) end', 0)).toMatch(KILLED);
  expect(await call('MGET', 'a', 'b')).toEqual(['1', null]);
});

test('a key that expired under a stopped script is still deleted on the replica', async () => {
  const primary = await serve();
  const replica = await serve({ replicaof: `127.0.0.1 ${primary.port}` });
  await primary.call('SET', 'a', 5, 'EX', 100);
  await expectToFollow(replica, primary);
  primary.server.instance.clock.advance(200_000);
  const replies = await sendAll(primary, [doomed([['INCR', 'a']]), ['INCR', 'a']]);
  expect(replies).toEqual([expect.stringMatching(KILLED), 1]);
  await expectToFollow(replica, primary);
});

test('subscribers hear that the writes were taken back', async () => {
  const { call, connect } = await serve({ notifyKeyspaceEvents: 'EA' });
  await call('SET', 'old', 1);
  const subscriber = await connect();
  await subscriber.call('PSUBSCRIBE', '*');
  await call(...doomed([['MSET', 'old', 2, 'new', 2]]));
  const events = await Promise.all([1, 2, 3, 4].map(subscriber.next));
  expect(events.map(([, , channel, key]) => `${channel.split(':')[1]} ${key}`).join()).toBe(
    'set old,set new,del new,restore old',
  );
});

test('a disk that fills up in the middle of a script undoes it', async () => {
  const disk = new FakeDisk();
  disk.free = 64 * 2 ** 20;
  const { call } = await serve({ dir: '/data' }, disk);
  const script = 'redis.call("SET", "a", 1) redis.pcall("SET", "b", string.rep("x", 7e7))';
  expect(await call('EVAL', script, 0)).toMatch(/^-MISCONF/);
  expect(await call('DBSIZE')).toBe(0);
});
