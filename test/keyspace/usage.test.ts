import { expect, test } from 'vitest';
import { serve } from '../support/servers.js';

test.each(['allkeys-lfu', 'volatile-lfu'])(
  '%s keeps the keys that are used often, however long ago',
  async (policy) => {
    const { call, client, server } = await serve({ maxmemoryPolicy: policy, maxmemory: '1mb', lfuDecayTime: 0 });
    const store = (key: string) => call('SET', key, 'x'.repeat(1000), 'EX', 100_000);
    const popular = Array.from({ length: 20 }, (_, i) => `popular:${i}`);
    await Promise.all(popular.flatMap((key) => [store(key), call('GET', key), call('GET', key)]));
    server.advanceTime(60_000);
    await Promise.all(Array.from({ length: 4000 }, (_, i) => store(`once:${i}`)));
    expect(Number((await client.info('stats')).evicted_keys)).toBeGreaterThan(2500);
    expect(await call('EXISTS', ...popular)).toBe(20);
  },
);

test('the counter rises with uses, falls with idle minutes, and follows a key that is renamed', async () => {
  const { call, server } = await serve({ maxmemoryPolicy: 'allkeys-lfu', lfuLogFactor: 0, lfuDecayTime: 10 });
  await call('JSON.SET', 'doc', '$', '1');
  await Promise.all(Array.from({ length: 300 }, () => call('JSON.GET', 'doc')));
  await call('RENAME', 'doc', 'other');
  expect(await call('OBJECT', 'FREQ', 'other')).toBe(255);
  server.advanceTime(55 * 60_000);
  expect(await call('OBJECT', 'FREQ', 'other')).toBe(250);
});
