// BullMQ: long scripts with cmsgpack and cjson over hashes, lists, sorted sets and streams, and workers that block.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FlowProducer, Queue, QueueEvents, Worker } from 'bullmq';
import { host, port, until } from './server.js';

const connection = { host, port };

/** A queue whose jobs double a number and add their children's results, after failing as often as they are told to. */
async function doubler(name, options = {}) {
  const queue = new Queue(name, { connection });
  const events = new QueueEvents(name, { connection, lastEventId: '0' });
  const order = [];
  const work = async (job) => {
    if (job.attemptsMade < (job.data.failures ?? 0)) throw new Error('on purpose');
    order.push(job.data.n);
    return Object.values(await job.getChildrenValues()).reduce((sum, value) => sum + value, job.data.n * 2);
  };
  const worker = new Worker(name, work, { connection, ...options });
  await events.waitUntilReady();
  return { queue, worker, order, resultOf: (job) => job.waitUntilFinished(events) };
}

test('jobs complete, are retried, and fail', async () => {
  const { queue, resultOf } = await doubler('outcomes');
  assert.equal(await resultOf(await queue.add('job', { n: 2 })), 4);
  const retried = await queue.add('job', { n: 4, failures: 2 }, { attempts: 3, backoff: { type: 'fixed', delay: 20 } });
  assert.equal(await resultOf(retried), 8);
  assert.equal((await queue.getJob(retried.id)).attemptsMade, 3);
  await assert.rejects(resultOf(await queue.add('job', { n: 1, failures: 1 })), /on purpose/);
  assert.deepEqual(await queue.getJobCounts('completed', 'failed'), { completed: 2, failed: 1 });
});

test('a delayed job waits until it is promoted', async () => {
  const { queue, resultOf } = await doubler('delays');
  const job = await queue.add('job', { n: 3 }, { delay: 3_600_000 });
  assert.equal(await job.getState(), 'delayed');
  await job.promote();
  assert.equal(await resultOf(job), 6);
});

test('priorities decide the order, and a duplicate is dropped', async () => {
  const { queue, worker, order } = await doubler('priorities', { autorun: false });
  for (const n of [3, 1, 2, 1]) await queue.add('job', { n }, { priority: n, deduplication: { id: `n${n}` } });
  void worker.run();
  await until(async () => (await queue.getCompletedCount()) === 3 && (await queue.count()) === 0);
  assert.deepEqual(order, [1, 2, 3]);
});

test('a parent runs after its children', async () => {
  const { resultOf } = await doubler('flows');
  const node = (n, children) => ({ name: 'job', queueName: 'flows', data: { n }, children });
  const { job } = await new FlowProducer({ connection }).add(node(1, [node(10), node(100)]));
  assert.equal(await resultOf(job), 222);
});

test('a scheduler repeats a job', async () => {
  const { queue, order } = await doubler('repeats');
  await queue.upsertJobScheduler('often', { every: 50, limit: 3 }, { data: { n: 7 } });
  await until(() => order.length === 3);
  assert.deepEqual(order, [7, 7, 7]);
});

test('many jobs run once each, and leave nothing when the queue is obliterated', async () => {
  const { queue, worker, order } = await doubler('many', { concurrency: 20 });
  const numbers = Array.from({ length: 300 }, (_, n) => n);
  await queue.addBulk(numbers.map((n) => ({ name: 'job', data: { n }, opts: { removeOnComplete: 10 } })));
  await until(() => order.length >= numbers.length);
  await worker.close();
  assert.deepEqual(
    order.toSorted((a, b) => a - b),
    numbers,
  );
  assert.equal(await queue.getCompletedCount(), 10);
  await queue.obliterate();
  assert.equal(await queue.getCompletedCount(), 0);
});
