// rate-limiter-flexible: a short script on a counter, through both kinds of client.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Redis } from 'ioredis';
import { RateLimiterRedis } from 'rate-limiter-flexible';
import { createClient } from 'redis6';
import { server, url } from './server.js';

const CLIENTS = {
  ioredis: { storeClient: new Redis(url) },
  'node-redis': { storeClient: await createClient({ url }).connect(), useRedisPackage: true },
};

for (const [name, client] of Object.entries(CLIENTS)) {
  test(`with ${name}, only so many requests pass in each period`, async () => {
    const limiter = new RateLimiterRedis({ ...client, keyPrefix: name, points: 5, duration: 600 });
    const outcomes = await Promise.allSettled(Array.from({ length: 20 }, () => limiter.consume('user')));
    assert.equal(outcomes.filter(({ status }) => status === 'fulfilled').length, 5);
    assert.equal((await limiter.get('user')).consumedPoints, 20);
    await server.advanceTime(600_001);
    assert.equal((await limiter.consume('user')).remainingPoints, 4);
  });
}
