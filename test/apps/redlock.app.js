// Redlock: a lock that scripts take, extend and release.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Redis } from 'ioredis';
import Redlock from 'redlock';
import { server, url } from './server.js';

const HOUR_MS = 3_600_000;

const locks = new Redlock([new Redis(url)], { retryCount: 0 });
const assertTaken = (name) => assert.rejects(locks.lock(name, HOUR_MS), { name: 'LockError' });

test('a lock has one holder until it is released', async () => {
  const lock = await locks.lock('released', HOUR_MS);
  await assertTaken('released');
  await lock.unlock();
  await assert.doesNotReject(locks.lock('released', HOUR_MS));
});

test('an extended lock lasts longer, and then expires', async () => {
  await (await locks.lock('extended', HOUR_MS)).extend(3 * HOUR_MS);
  await server.advanceTime(2 * HOUR_MS);
  await assertTaken('extended');
  await server.advanceTime(2 * HOUR_MS);
  await assert.doesNotReject(locks.lock('extended', HOUR_MS));
});
