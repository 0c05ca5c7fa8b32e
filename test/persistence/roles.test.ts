// What a restart finds after a change of role or of the persistence settings, at every step of the disk.
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FakeDisk } from '../support/fake-disk.js';
import { sendAll } from '../support/random-writes.js';
import { expectReplies, serve } from '../support/servers.js';

const OPTIONS = { dir: '/data', appendfsync: 'always', save: '' };

async function afterCrash(files: Record<string, Buffer>, ...keys: string[]) {
  const { server, call } = await serve(OPTIONS, new FakeDisk(files));
  const values = await call('MGET', ...keys);
  await server.stop(false);
  return values;
}

/** Keeps a disk's snapshots from ending, until the function that it returns is called. */
function slowDown(disk: FakeDisk) {
  let release;
  disk.delay = new Promise((resolve) => (release = resolve));
  return release;
}

/** A replica that has loaded its primary's data, and cannot yet save it. */
async function syncedInMemory(options = {}) {
  const [primary, disk] = [await serve(), new FakeDisk()];
  const replica = await serve({ ...OPTIONS, ...options }, disk);
  await primary.call('SET', 'synced', 1);
  const release = slowDown(disk);
  await replica.call('REPLICAOF', '127.0.0.1', primary.port);
  await expect.poll(() => replica.call('GET', 'synced')).toBe('1');
  return { primary, replica, disk, release };
}

test('a link is up, and WAIT counts its replica, only once the synced data is in the files', async () => {
  const { primary, replica, disk, release } = await syncedInMemory();
  try {
    await expectReplies(primary, `WAIT 1 20 → 0 \n SET streamed 1 → OK`);
    await expect.poll(() => replica.call('GET', 'streamed')).toBe('1');
    expect(await primary.call('WAIT', 1, 50)).toBe(0);
    expect(await replica.client.info()).toMatchObject({ master_link_status: 'down', master_sync_in_progress: '1' });
  } finally {
    release();
  }
  expect(await primary.call('WAIT', 1, 0)).toBe(1);
  expect(await afterCrash(disk.afterPowerCuts[0], 'synced', 'streamed')).toEqual(['1', '1']);
  expect((await replica.client.info()).master_link_status).toBe('up');
});

test.each([
  ['by itself', [['REPLICAOF', 'NO', 'ONE']]],
  ['in a transaction, as Sentinel sends it', [['MULTI'], ['SLAVEOF', 'NO', 'ONE'], ['EXEC']]],
])('a promotion %s waits for the synced data to be in the files', async (_, promotion) => {
  const { replica, disk, release } = await syncedInMemory();
  const written = sendAll(replica, [...promotion, ['SET', 'own', 1]]).then((replies) => [replies.at(-1), disk.cached]);
  await Promise.race([written, setTimeout(50)]);
  release();
  const [reply, files] = await written;
  expect([reply, await afterCrash(files, 'synced', 'own')]).toEqual(['OK', ['1', '1']]);
});

test('a replica that takes writes refuses them until the synced data is in the files', async () => {
  const { replica, release } = await syncedInMemory({ replicaReadOnly: false });
  const reply = await replica.call('SET', 'own', 1).finally(release);
  expect(reply).toMatch(/^-LOADING/);
  await expect.poll(() => replica.call('SET', 'own', 1)).toBe('OK');
});

test.each(['create', 'rename'])(
  'if %s fails after a sync, a promoted replica takes no write until it works',
  async (failing) => {
    const [primary, disk] = [await serve(), new FakeDisk()];
    const replica = await serve(OPTIONS, disk);
    await primary.call('SET', 'synced', 1);
    disk.before = (operation) => {
      if (operation === failing) throw new Error('EIO: i/o error');
    };
    await replica.call('REPLICAOF', '127.0.0.1', primary.port);
    await expect.poll(replica.log).toContain('Cannot save a snapshot');
    await expectReplies(replica, `REPLICAOF NO ONE → OK \n SET own 1 → -MISCONF \n GET synced → 1`);
    disk.before = () => {};
    replica.server.instance.persistence.onTick(performance.now() + 10_000);
    await expect.poll(() => replica.call('SET', 'own', 1)).toBe('OK');
    expect(await afterCrash(disk.afterPowerCuts[0], 'synced', 'own')).toEqual(['1', '1']);
  },
);

test('each of two clients that turn the log on is answered only when it holds the data', async () => {
  const disk = new FakeDisk();
  const server = await serve({ ...OPTIONS, appendonly: false }, disk);
  const other = await server.connect();
  await server.call('SET', 'k', 1);
  let release = () => {};
  disk.before = (operation) => {
    if (operation === 'sync directory' && !disk.delay) release = slowDown(disk);
  };
  const first = server.call('CONFIG', 'SET', 'appendonly', 'yes');
  await expect.poll(() => Object.keys(disk.cached)).toContain('dump.rdb.respjson-tmp');
  const second = other.call('CONFIG', 'SET', 'appendonly', 'yes').then(() => disk.cached);
  await Promise.race([second, setTimeout(50)]);
  release();
  expect([await first, await afterCrash(await second, 'k')]).toEqual(['OK', ['1']]);
});

test('a crash before any operation of a migration recovers all that was confirmed', async () => {
  const [primary, disk] = [await serve(), new FakeDisk()];
  const server = await serve(OPTIONS, disk);
  await primary.call('SET', 'n', 100);
  let confirmed = 0;
  const moments = [];
  disk.before = () => moments.push({ images: [disk.cached, disk.afterPowerCuts[0]], confirmed });
  await server.call('REPLICAOF', '127.0.0.1', primary.port);
  await expect.poll(async () => (await server.client.info()).master_link_status, { interval: 1 }).toBe('up');
  confirmed = 100;
  const changes = [
    'REPLICAOF NO ONE',
    'CONFIG SET save 1000_1',
    'BGSAVE',
    'CONFIG SET appendonly no',
    'CONFIG SET appendonly yes',
    'BGREWRITEAOF',
  ];
  for (const change of changes) {
    const words = change.split(' ').map((word) => word.replace('_', ' '));
    expect(await server.call(...words)).not.toMatch(/^-/);
    for (let i = 0; i < 3; i++) {
      const n = await server.call('INCR', 'n');
      if (!change.endsWith(' no')) confirmed = n;
    }
  }
  disk.before = () => {};
  expect(moments.length).toBeGreaterThan(40);
  for (const { images, confirmed } of moments) {
    for (const image of images) expect(Number(await afterCrash(image, 'n'))).toBeGreaterThanOrEqual(confirmed);
  }
});
