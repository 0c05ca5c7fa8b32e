// Sends PING every millisecond from a thread of its own, so that the load generator's pauses do not count.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { connect } from '../../test/support/wire.js';
import { quantile } from './load.js';

/** Resolves to the p99 and the longest latency, in milliseconds, that a bystander saw during `work`. */
export async function stallsDuring(port, work) {
  const worker = new Worker(new URL(import.meta.url), { workerData: port });
  await once(worker, 'message');
  await work();
  worker.postMessage('stop');
  const [latencies] = await once(worker, 'message');
  await worker.terminate();
  return { p99: quantile(latencies, 0.99), max: quantile(latencies, 1) };
}

if (!isMainThread) {
  const client = await connect(workerData);
  const latencies = [];
  let isRunning = true;
  parentPort.once('message', () => (isRunning = false));
  await client.bytes('PING');
  parentPort.postMessage('ready');
  while (isRunning) {
    const start = performance.now();
    await client.bytes('PING');
    latencies.push(performance.now() - start);
    await setTimeout(1);
  }
  parentPort.postMessage(latencies);
}
