import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { lacks } from '../support/needs.js';
import { freePorts } from '../support/processes.js';
import { startSentinels } from '../support/sentinels.js';
import { clientOf, serveCli, temporaryDirectory, temporaryFile } from '../support/servers.js';

test.skipIf(lacks('redis'))(
  'Sentinel promotes the replica, ioredis follows, and no write that WAIT confirmed is lost',
  async () => {
    const primaryArgs = [
      temporaryFile('primary.conf', ''),
      '--dir',
      temporaryDirectory(),
      '--port',
      ...(await freePorts(1)),
    ];
    const primary = await serveCli(primaryArgs);
    const replica = await serveCli([temporaryFile('replica.conf', `replicaof 127.0.0.1 ${primary.port}`)]);
    await expect.poll(async () => (await replica.client.info()).master_link_status).toBe('up');
    const sentinels = await startSentinels('main', primary.port, await freePorts(3));
    const redis = new Redis({ sentinels, name: 'main', maxRetriesPerRequest: null }).on('error', () => {});
    onTestFinished(() => redis.disconnect());

    const confirmed = [];
    let written = 0;
    let isWriting = true;
    onTestFinished(() => void (isWriting = false));
    const load = (async () => {
      for (; isWriting; written++) {
        const [, replicas] = await Promise.all([
          redis.call('JSON.SET', `doc:${written}`, '$', `[${written}]`),
          redis.wait(1, 100),
        ]).catch(() => []);
        if (replicas === 1) confirmed.push(written);
      }
    })();
    await expect.poll(() => confirmed.length).toBeGreaterThan(200);
    await primary.stop('SIGKILL');
    const atKill = written;
    await expect.poll(() => written).toBeGreaterThan(atKill + 5);
    // Sentinel closes the clients of a server whose role it changes, so each look takes a new one.
    expect((await (await clientOf(replica.port)).info()).role).toBe('master');

    const beforeReturn = confirmed.length;
    const returned = await serveCli(primaryArgs);
    await expect.poll(() => confirmed.length).toBeGreaterThan(beforeReturn + 20);
    isWriting = false;
    await load;
    expect(await (await clientOf(returned.port)).info()).toMatchObject({
      role: 'slave',
      master_port: String(replica.port),
    });
    for (const { port } of [replica, returned]) {
      const { call } = await clientOf(port);
      expect(await call('JSON.MGET', ...confirmed.map((i) => `doc:${i}`), '.')).toEqual(confirmed.map((i) => `[${i}]`));
    }
  },
);
