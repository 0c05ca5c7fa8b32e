// Links under strain: large debts, full buffers, and replicas that only listen.
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FakeDisk } from '../support/fake-disk.js';
import { lacks } from '../support/needs.js';
import { sendAll } from '../support/random-writes.js';
import { contentOf, expectReplies, serve, start } from '../support/servers.js';
import { frame, openSocket } from '../support/wire.js';

const MIB = 2 ** 20;
const sets = (count: number) => Array.from({ length: count }, (_, i) => ['SET', `k${i}`, Buffer.alloc(MIB, 'x')]);

/** Asks for the stream, and only counts its bytes. */
async function listenTo({ port }, ...request: unknown[]) {
  const socket = await openSocket(port);
  onTestFinished(() => void socket.destroy());
  const heard = { socket, bytes: 0, first: '' };
  socket
    .on('error', () => {})
    .on('data', (chunk) => {
      heard.first ||= chunk.toString('latin1', 0, 100);
      heard.bytes += chunk.length;
    });
  socket.write(frame(request));
  await once(socket, 'data');
  return heard;
}

test('a replica may be owed more than 512 MiB at once', async () => {
  const primary = await serve({ clientOutputBufferLimit: 'replica 0 0 0' });
  const heard = await listenTo(primary, 'PSYNC', '?', -1);
  await expect.poll(async () => (await primary.client.info()).slave0).toContain('online');
  const [replica] = primary.server.instance.replication.feed.replicas;
  // A transaction of this size would be copied many times on its way here.
  replica.feed(Buffer.alloc(530 * MIB));
  expect(replica.unsentBytes).toBe(530 * MIB);
  await expect.poll(() => heard.bytes).toBeGreaterThan(MIB);
  heard.socket.destroy();
});

test('a backlog larger than the output limit reaches a replica that comes back, while writes go on', async () => {
  const primary = await serve({ replBacklogSize: '24mb', clientOutputBufferLimit: 'replica 1mb 0 0' });
  const first = await listenTo(primary, 'PSYNC', '?', -1);
  const [, id, offset] = first.first.split(/\s/);
  first.socket.destroy();
  await expect.poll(async () => (await primary.client.info()).connected_slaves).toBe('0');
  await sendAll(primary, sets(22));

  const again = await listenTo(primary, 'PSYNC', id, Number(offset) + 1);
  again.socket.pause();
  await sendAll(primary, sets(4));
  expect([again.first, (await primary.client.info()).connected_slaves]).toEqual([
    expect.stringMatching(/^\+CONTINUE/),
    '1',
  ]);
  again.socket.resume();
  await expect.poll(() => again.bytes).toBeGreaterThan(26 * MIB);
});

/** As if a buffer had reached the largest size there is. */
function stopGrowth(stream) {
  return vi.spyOn(stream, 'grow').mockImplementation(() => {
    throw new RangeError('Array buffer allocation failed');
  });
}

const LARGE_TRANSACTION = [['MULTI'], ['INCR', 'n'], ...sets(1), ['INCR', 'n'], ['EXEC']];

test('a write that the stream cannot hold makes the replicas sync again', async () => {
  const primary = await serve();
  const replica = await serve({ replicaof: `127.0.0.1 ${primary.port}` });
  await expect.poll(async () => (await replica.client.info()).master_link_status).toBe('up');
  await expectReplies(primary, `INCR n → 1 \n WAIT 1 0 → 1`);
  const spy = stopGrowth(primary.server.instance.replication.feed.stream);
  expect((await sendAll(primary, LARGE_TRANSACTION)).at(-1)).toEqual([2, 'OK', 3]);
  spy.mockRestore();
  await expect.poll(async () => (await primary.client.info()).sync_full).toBe('2');
  await expectReplies(primary, `INCR n → 4 \n WAIT 1 0 → 1`);
  expect(await contentOf(replica, 1)).toEqual(await contentOf(primary, 1));
});

test('a write that the log cannot hold is an error, and is undone', async () => {
  const disk = new FakeDisk();
  const server = await serve({ dir: '/data' }, disk);
  await server.call('INCR', 'n');
  const spy = stopGrowth(server.server.instance.persistence.log.stream);
  expect((await sendAll(server, LARGE_TRANSACTION)).at(-1)).toMatch(/^-MISCONF .*allocation failed.*not applied/);
  spy.mockRestore();
  await expect.poll(() => server.call('INCR', 'n')).toBe(2);
  await expectReplies(await serve({ dir: '/data' }, new FakeDisk(disk.cached)), `MGET n k0 → ["2",null]`);
});

test.skipIf(lacks('redis'))('redis-cli --replica outlasts repl-timeout, and a silent replica does not', async () => {
  const primary = await serve({ replTimeout: 1 });
  const cli = start('redis-cli', ['-p', primary.port, '--replica'], { readyWhen: /SYNC done/ });
  await cli.ready;
  await primary.call('SET', 'k', 'first');
  await expect.poll(() => cli.output).toContain('first');
  await listenTo(primary, 'PSYNC', '?', -1);
  await expect.poll(primary.log).toContain('the replica timed out');
  await primary.call('SET', 'k', 'still heard');
  await expect.poll(() => cli.output).toMatch(/still heard|Error/);
  expect(cli.output).toContain('still heard');
});

test('without an output limit, a replica that is far behind is still heard', async () => {
  const primary = await serve({ clientOutputBufferLimit: 'replica 0 0 0' });
  const replica = (await openSocket(primary.port)).on('error', () => {});
  const described = async () => (await primary.client.info('replication')).slave0;
  replica.write('REPLCONF capa eof\r\nPSYNC ? -1\r\n');
  await expect.poll(described).toContain('state=online');
  await primary.call('SET', 'k', 'x'.repeat(24 * MIB));
  replica.write('REPLCONF ACK 1\r\nREPLCONF ACK 2\r\n');
  await expect.poll(described).toContain('offset=2,');
  replica.destroy();
});
