import { Cluster } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { slotOf } from '../../src/cluster/slots.js';
import { lacks } from '../support/needs.js';
import { freePort, freePorts, MEMORY_ONLY } from '../support/processes.js';
import { sendAll } from '../support/random-writes.js';
import { randomness } from '../support/seed.js';
import { startSentinels } from '../support/sentinels.js';
import {
  contentOf,
  expectReplies,
  run,
  runCli,
  serve,
  serveCli,
  serveRedis,
  temporaryFile,
} from '../support/servers.js';

async function fixedCluster(...ranges: string[]) {
  const ports = await freePorts(ranges.length);
  const clusterShard = ranges.map((range, i) => `${range} 127.0.0.1:${ports[i]}`);
  return Object.assign(await Promise.all(ports.map((port) => serve({ port, clusterShard }))), { clusterShard });
}

test.each([
  [['0-100 a:1', '102-16383 b:1'], 'a gap: slots 101-101'],
  [['0-16000 a:1'], 'a gap: slots 16001-16383'],
  [['0-200 a:1', '100-16383 b:1'], 'an overlap: slots 100-200'],
  [['0-16384 a:1'], 'invalid slot range'],
  [['0-16383 a'], 'expected HOST:PORT'],
  [['0-16383 sentinel:main'], 'cluster-sentinel is needed'],
])('the map %j is refused', async (clusterShard, problem) => {
  await expect(serve({ clusterShard })).rejects.toThrow(problem);
});

test('nodes redirect, refuse keys across slots, and describe the same cluster', async () => {
  const nodes = await fixedCluster('0-5460,16383', '5461-10922', '10923-16382');
  const [first, second, third] = nodes;
  await expectReplies(
    first,
    `CLUSTER KEYSLOT foo → 12182
     JSON.SET foo $ 1 → -MOVED 12182 127.0.0.1:${third.port}
     JSON.DEBUG MEMORY foo → -MOVED
     JSON.MSET bar $ 1 foo $ 2 → -CROSSSLOT
     JSON.MGET bar b $ → -CROSSSLOT
     JSON.MSET {bar}1 $ 1 {bar}2 $ 2 → OK
     JSON.MGET {bar}1 {bar}2 . → ["1","2"]
     MULTI → OK
     DEL {bar}1 → QUEUED
     DEL b → -CROSSSLOT
     EXEC → -EXECABORT
     SELECT 1 → -ERR SELECT is not allowed in cluster mode
     DBSIZE → 2`,
  );
  const ids = await Promise.all(nodes.map(({ call }) => call('CLUSTER', 'MYID')));
  const range = (from, to, i) => [from, to, ['127.0.0.1', nodes[i].port, ids[i], []]];
  for (const { call } of nodes) {
    expect(await call('CLUSTER', 'SLOTS')).toEqual([
      range(0, 5460, 0),
      range(5461, 10922, 1),
      range(10923, 16382, 2),
      range(16383, 16383, 0),
    ]);
  }
  expect(await second.call('CLUSTER', 'NODES')).toContain(
    `${ids[1]} 127.0.0.1:${second.port}@0 myself,master - 0 0 0 connected 5461-10922\n`,
  );
  expect((await second.call('CLUSTER', 'SHARDS'))[0].slice(0, 2)).toEqual(['slots', [0, 5460, 16383, 16383]]);
  expect(await second.call('CLUSTER', 'INFO')).toContain('cluster_state:ok');

  const replica = await serve({ clusterShard: nodes.clusterShard, replicaof: `127.0.0.1 ${first.port}` });
  await expect.poll(() => replica.call('DBSIZE')).toBe(2);
  await expectReplies(
    replica,
    `JSON.GET {bar}1 → -MOVED \n READONLY → OK \n JSON.GET {bar}1 → 1 \n DEL {bar}1 → -MOVED \n GET foo → -MOVED`,
  );
});

test('an owner that has become a replica does not send its clients round in a circle', async () => {
  const [first, second] = await fixedCluster('0-8191', '8192-16383');
  await expectReplies(first, `REPLICAOF 127.0.0.1 ${second.port} → OK \n GET bar → -CLUSTERDOWN`);
  await expectReplies(first, 'REPLICAOF NO ONE → OK \n GET bar → null');
});

test('export and import move data from one map to another', async () => {
  const [single, three, two] = [
    await serve(),
    await fixedCluster('0-99', '100-9999', '10000-16383'),
    await fixedCluster('0-8191', '8192-16383'),
  ];
  await sendAll(
    single,
    Array.from({ length: 1000 }, (_, i) => ['JSON.SET', `doc:${i}`, '$', `[${i}.0]`, 'EXAT', 4_102_444_800 + i]),
  );
  expect((await runCli(['import', `redis://127.0.0.1:${single.port}`, '--port', three[0].port])).code).toBe(0);
  const { stdout } = await runCli(['export', '--port', three[2].port]);
  expect((await runCli(['import', '-', '--port', two[1].port], { input: stdout })).output).toBe(
    'Imported 1000 keys, 0 failed\n',
  );
  expect({ ...(await contentOf(two[0], 1)), ...(await contentOf(two[1], 1)) }).toEqual(await contentOf(single, 1));
});

describe.skipIf(lacks('redis'))('with Redis', () => {
  test('slots are those of Redis, whatever the braces', async () => {
    const { below, pick } = randomness();
    const redis = await serveRedis('--cluster-enabled', 'yes', '--cluster-port', await freePort());
    const keys = Array.from({ length: 2000 }, () =>
      Array.from({ length: below(8) }, () => pick('{', '}', 'a', 'é')).join(''),
    );
    expect(keys.map((key) => slotOf(Buffer.from(key)))).toEqual(
      await sendAll(
        redis,
        keys.map((key) => ['CLUSTER', 'KEYSLOT', key]),
      ),
    );
  });

  test("ioredis Cluster and redis-cli -c use three shards, also across one shard's failover", async () => {
    const [ports, sentinelPorts] = [await freePorts(4), await freePorts(3)];
    const map = [`0-5460 127.0.0.1:${ports[0]}`, `5461-10922 127.0.0.1:${ports[1]}`, '10923-16383 sentinel:third'].map(
      (line) => `cluster-shard ${line}`,
    );
    const config = [...map, ...sentinelPorts.map((port) => `cluster-sentinel 127.0.0.1:${port}`)].join('\n');
    const nodes = await Promise.all(
      ports.map((port, i) =>
        serveCli([
          temporaryFile('node.conf', config),
          ...MEMORY_ONLY,
          '--port',
          port,
          ...(i === 3 ? ['--replicaof', '127.0.0.1', ports[2]] : []),
        ]),
      ),
    );
    expect(await nodes[0].call('GET', 'foo')).toMatch(/^-CLUSTERDOWN/);
    await expect.poll(async () => (await nodes[3].client.info()).master_link_status).toBe('up');
    await startSentinels('third', ports[2], sentinelPorts);
    for (const { call } of nodes) await expect.poll(() => call('CLUSTER', 'INFO')).toContain('cluster_state:ok');

    const cluster = new Cluster([{ host: '127.0.0.1', port: ports[0] }]).on('error', () => {});
    onTestFinished(() => cluster.disconnect());
    const cli = async (...args: string[]) => (await run('redis-cli', ['-c', '-p', ports[0], ...args])).output;
    const keys = Array.from({ length: 90 }, (_, i) => `doc:${i}`);
    await Promise.all(keys.map((key) => cluster.call('JSON.SET', key, '$', '{"n":1}')));
    expect(await cli('JSON.SET', 'foo', '$', '[1]')).toBe('OK\n');
    await expect(cluster.call('JSON.MSET', 'foo', '$', '1', 'bar', '$', '2')).rejects.toThrow('CROSSSLOT');
    expect(await cluster.call('JSON.MSET', '{foo}a', '$', '1', '{foo}b', '$', '2')).toBe('OK');
    for (const { call } of nodes.slice(0, 3)) expect(await call('DBSIZE')).toBeGreaterThan(15);

    expect(await nodes[2].call('WAIT', 1, 0)).toBe(1);
    await nodes[2].stop('SIGKILL');
    await expect.poll(() => cli('JSON.ARRAPPEND', 'foo', '$', '2')).toBe('2\n');
    await expect.poll(() => cluster.call('JSON.GET', 'foo')).toBe('[1,2]');
    await Promise.all(keys.map((key) => cluster.call('JSON.NUMINCRBY', key, '$.n', 1)));
    expect(new Set(await Promise.all(keys.map((key) => cluster.call('JSON.GET', key))))).toEqual(new Set(['{"n":2}']));
  });
});

test("a shard channel lives on its slot's owner, whose replica serves its subscribers too", async () => {
  const nodes = await fixedCluster('0-8191', '8192-16383');
  const [other, owner] = nodes;
  const replica = await serve({ clusterShard: nodes.clusterShard, replicaof: `127.0.0.1 ${owner.port}` });
  await expect.poll(() => replica.client.info('replication')).toMatchObject({ master_link_status: 'up' });
  const moved = `-MOVED 12182 127.0.0.1:${owner.port}`;
  await expectReplies(
    other,
    `SSUBSCRIBE foo → ${moved} \n SPUBLISH foo x → ${moved} \n SSUBSCRIBE foo bar → -CROSSSLOT`,
  );
  await expectReplies(replica, `READONLY → OK \n SPUBLISH foo x → ${moved}`);
  const subscribers = [await owner.connect(), await replica.connect(3)];
  for (const subscriber of subscribers)
    expect(await subscriber.call('SSUBSCRIBE', 'foo')).toEqual(['ssubscribe', 'foo', 1]);
  await expectReplies(owner, 'PUBLISH foo other → 0 \n SPUBLISH foo news → 1');
  for (const subscriber of subscribers) expect(await subscriber.next()).toEqual(['smessage', 'foo', 'news']);
});

test("a script that asks another shard's index gets an error, and no redirection", async () => {
  const [node] = await fixedCluster('0-8191', '8192-16383');
  expect(await node.call('EVAL', "return redis.call('FT.SEARCH', '{foo}index', '*')", 0)).toMatch(
    /^-ERR .*non local key/,
  );
});
