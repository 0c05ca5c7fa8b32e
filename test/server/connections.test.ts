// Clients that are slow, that wait, or that vanish.
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/servers.js';
import { frame, openSocket } from '../support/wire.js';

const MIB = 2 ** 20;

test('the idle timeout spares a client that is still reading, and closes one that has stopped', async () => {
  const { port, call, server } = await serve();
  await call('SETRANGE', 'large', 96 * MIB, 'x');
  const [reader, stuck] = [await openSocket(port), await openSocket(port)];
  onTestFinished(() => [reader, stuck].forEach((socket) => socket.destroy()));
  await call('CONFIG', 'SET', 'timeout', 2);
  for (const socket of [reader, stuck]) socket.on('error', () => {}).write(frame(['GET', 'large']));
  let received = 0;
  for await (const chunk of reader) {
    if ((received + chunk.length) >> 20 > received >> 20) await setTimeout(30);
    if ((received += chunk.length) > 96 * MIB) break;
  }
  expect(received).toBeGreaterThan(96 * MIB);
  await expect.poll(() => server.instance.sessions.size).toBe(0);
});

test('a client that closes with waits in its pipeline is let go', async () => {
  const { client, connect } = await serve();
  const leaver = await connect();
  leaver.socket.end(Buffer.concat([frame(['WAIT', 1, 0]), frame(['WAIT', 1, 0])]));
  await expect.poll(() => client.info('clients')).toMatchObject({ connected_clients: '1', blocked_clients: '0' });
});

test('requests that have arrived still run when their client leaves without reading the replies', async () => {
  const { port, call, client } = await serve();
  const leaver = await openSocket(port);
  // Each outlasts a turn, so the first replies are refused while the other requests still wait.
  const slow = frame(['EVAL', "for i = 1, 1e6 do end redis.call('INCR', 'done')", 0]);
  const requests = [...Array<Buffer>(10).fill(slow), frame(['BLPOP', 'jobs', 0]), frame(['INCR', 'done'])];
  leaver.write(Buffer.concat(requests), () => leaver.destroy());
  await expect.poll(() => call('GET', 'done')).not.toBe(null);
  await expect.poll(() => client.info('clients')).toMatchObject({ connected_clients: '1', blocked_clients: '0' });
  expect(await call('GET', 'done')).toBe('10');
});

test('a subscriber in WAIT gets its messages, and they count towards its limit', async () => {
  const { call, client, connect } = await serve({ clientOutputBufferLimit: 'pubsub 1mb 0 0' });
  const subscriber = await connect(3);
  await subscriber.call('SUBSCRIBE', 'news');
  subscriber.socket.write(frame(['WAIT', 1, 0]));
  await expect.poll(() => client.info('clients')).toMatchObject({ blocked_clients: '1' });
  await call('PUBLISH', 'news', 'first');
  expect(await subscriber.next()).toEqual(['message', 'news', 'first']);
  subscriber.socket.pause();
  await expect.poll(() => call('PUBLISH', 'news', 'x'.repeat(MIB / 2))).toBe(0);
});

test('EXEC does not serve stale data if the link fell after MULTI', async () => {
  const primary = await serve();
  await primary.call('SET', 'k', 'v');
  const { call, client, connect } = await serve({
    replicaof: `127.0.0.1 ${primary.port}`,
    replicaServeStaleData: false,
  });
  await expect.poll(() => call('GET', 'k')).toBe('v');
  const [reader, asker] = [await connect(), await connect()];
  await Promise.all([reader.call('MULTI'), reader.call('GET', 'k'), asker.call('MULTI'), asker.call('ECHO', 'hello')]);
  await primary.server.stop(false);
  await expect.poll(() => client.info('replication')).toMatchObject({ master_link_status: 'down' });
  expect(await reader.call('EXEC')).toMatch(/^-EXECABORT .*MASTERDOWN/);
  expect(await asker.call('EXEC')).toEqual(['hello']);
});

test('protected mode refuses a peer whose address is not known', async () => {
  const { port, call, client } = await serve();
  // This is what the system says of a peer that has reset its connection.
  const spy = vi.spyOn(net.Socket.prototype, '_getpeername').mockReturnValue({});
  onTestFinished(() => spy.mockRestore());
  const stranger = await openSocket(port);
  stranger.on('error', () => {}).end(frame(['SET', 'k', 'v']));
  await once(stranger.resume(), 'close');
  expect(await call('GET', 'k')).toBe(null);
  expect(await client.info('stats')).toMatchObject({ rejected_connections: '1' });
});

test('protected mode keeps out a stranger who connected while there was a password', async () => {
  const { call, connect } = await serve({ requirepass: 'pw' });
  await call('AUTH', 'pw');
  const spy = vi.spyOn(net.Socket.prototype, '_getpeername').mockReturnValue({ address: '203.0.113.5', port: 1 });
  onTestFinished(() => spy.mockRestore());
  const stranger = await connect();
  expect(await stranger.call('PING')).toMatch(/^-NOAUTH/);
  await call('CONFIG', 'SET', 'requirepass', '');
  for (const command of [
    ['GET', 'k'],
    ['AUTH', 'default', 'any'],
    ['HELLO', 2, 'AUTH', 'default', 'any'],
  ])
    expect(await stranger.call(...command)).toMatch(/^-DENIED/);
  await stranger.call('RESET');
  expect(await stranger.call('GET', 'k')).toMatch(/^-DENIED/);
});

test("a fault in one connection's sending or timer closes at most that connection", async () => {
  const { call, connect, server, log } = await serve();
  const fail = () => {
    throw new Error('on purpose');
  };
  const subscriber = await connect();
  await subscriber.call('SUBSCRIBE', 'news');
  const { link, reply } = [...server.instance.sessions].at(-1);
  vi.spyOn(link, 'onTick').mockImplementationOnce(fail);
  await expect.poll(log).toContain('periodic work');
  vi.spyOn(reply, 'clear').mockImplementationOnce(fail);
  await call('PUBLISH', 'news', 'x');
  await subscriber.closed;
  expect(await call('PING')).toBe('PONG');
});

test('a long inline command runs', async () => {
  const { client, call } = await serve();
  client.socket.write(`SET k "${'a\\"'.repeat(300_000)}"\r\nJSON.SET j $ '"${'x'.repeat(1_000_000)}"'\r\n`);
  expect([await client.next(), await client.next(), await call('STRLEN', 'k')]).toEqual(['OK', 'OK', 600_000]);
});
