// Keyv: a cache with namespaces.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import KeyvRedis from '@keyv/redis';
import Keyv from 'keyv';
import { collect, server, url } from './server.js';

const cacheOf = (namespace) => new Keyv({ store: new KeyvRedis(url), namespace, useKeyPrefix: false });

test('a value is kept until it expires', async () => {
  const cache = cacheOf('expiry');
  await cache.set('a', { x: 1 }, 60_000);
  assert.deepEqual(await cache.get('a'), { x: 1 });
  await server.advanceTime(60_001);
  assert.equal(await cache.has('a'), false);
});

test('many values are set, listed and cleared, within their namespace', async () => {
  const [cache, other] = [cacheOf('many'), cacheOf('other')];
  await other.set('a', 0);
  await cache.setMany(['a', 'b', 'c'].map((key, value) => ({ key, value })));
  assert.deepEqual(await cache.get(['b', 'c']), [1, 2]);
  assert.equal(await cache.delete('b'), true);
  assert.deepEqual(Object.fromEntries(await collect(cache.iterator())), { a: 0, c: 2 });
  await cache.clear();
  assert.deepEqual([await cache.get('a'), await other.get('a')], [undefined, 0]);
});
