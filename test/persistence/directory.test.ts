// What the server asks of its directory and of the system around it.
import { promises } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FakeDisk } from '../support/fake-disk.js';
import { expectReplies, serve, serveCli, temporaryDirectory } from '../support/servers.js';

/** Returns the directories as they are synced. Each sync fails with `code`, if there is one. */
function watchSyncs(code?: string) {
  const synced: string[] = [];
  const { open } = promises;
  const spy = vi.spyOn(promises, 'open').mockImplementation(async (path, flags) => {
    const handle = await open(path, flags);
    handle.sync = async () => {
      synced.push(String(path));
      if (code) throw Object.assign(new Error(`${code}: fsync`), { code });
    };
    return handle;
  });
  onTestFinished(() => spy.mockRestore());
  return synced;
}

test('each new directory is synced into its parent', async () => {
  const top = temporaryDirectory();
  const synced = watchSyncs();
  await serve({ dir: join(top, 'new', 'data') });
  expect([...new Set(synced)]).toEqual([top, join(top, 'new'), join(top, 'new', 'data')]);
});

test('a file system that cannot sync a directory will do', async () => {
  const synced = watchSyncs('EINVAL');
  await expectReplies(await serve({ dir: join(temporaryDirectory(), 'data') }), `SET k 1 → OK \n SAVE → OK`);
  expect(synced).not.toEqual([]);
});

test('one that fails to sync a directory stops the start', async () => {
  watchSyncs('EIO');
  await expect(serve({ dir: temporaryDirectory() })).rejects.toThrow('cannot use the data directory: EIO');
});

function diskThatSays(code: string) {
  const disk = new FakeDisk();
  disk.before = (operation) => {
    if (operation === 'create') throw Object.assign(new Error(code), { code });
  };
  return disk;
}

test.each(['EACCES', 'EROFS'])(
  'a directory that gives %s is refused as soon as snapshots are to go there',
  async (code) => {
    const options = { dir: '/data', appendonly: false };
    await expect(serve(options, diskThatSays(code))).rejects.toThrow(/cannot use the data directory.*--save ""/);
    const reader = await serve({ ...options, save: '' }, diskThatSays(code));
    await expectReplies(
      reader,
      `CONFIG SET save '60 1' → -ERR CONFIG SET failed - cannot use \n CONFIG GET save → ["save",""]`,
    );
  },
);

test('a full disk does not stop the start', async () => {
  await expectReplies(await serve({ dir: '/data', appendonly: false }, diskThatSays('ENOSPC')), `DBSIZE → 0`);
});

test('nor does one that has no room to begin the log: reads are served, and writes resume with room', async () => {
  const disk = new FakeDisk();
  const first = await serve({ dir: '/data' }, disk);
  await first.call('SET', 'k', 'kept');
  await first.server.stop(true);
  disk.before = (operation) => {
    if (operation === 'write') throw Object.assign(new Error('ENOSPC: no room'), { code: 'ENOSPC' });
  };
  const server = await serve({ dir: '/data' }, disk);
  await expectReplies(server, `GET k → kept \n SET n 1 → -MISCONF Errors writing to the disk: ENOSPC`);
  disk.before = () => {};
  await expect.poll(() => server.call('SET', 'n', 2)).toBe('OK');
  await expectReplies(await serve({ dir: '/data' }, new FakeDisk(disk.cached)), `MGET k n → ["kept","2"]`);
});

test.skipIf(process.platform === 'win32')('SIGHUP does not end the server', async () => {
  const args = ['--dir', temporaryDirectory(), '--appendonly', 'no'];
  const server = await serveCli(args);
  await server.call('SET', 'k', 1);
  server.child.kill('SIGHUP');
  await expect.poll(() => server.child.signalCode ?? server.output).toContain('SIGHUP');
  expect([await server.call('INCR', 'k'), await server.stop('SIGTERM')]).toEqual([2, 0]);
  expect(await (await serveCli(args)).call('GET', 'k')).toBe('2');
});
