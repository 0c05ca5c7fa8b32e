// What durability costs, with a million small documents.
import { user } from './lib/documents.js';
import { cycle, drive, forEach, median, randomBatches } from './lib/load.js';
import { table, whole } from './lib/report.js';
import { scratchDirectory, startRespjson } from './lib/servers.js';
import { stallsDuring } from './lib/stalls.js';

const KEYS = 1_000_000;
const store = (i) => ['JSON.SET', `doc:${i}`, '$', user(i)];
const batches = randomBatches(30_000, KEYS, store);
const printRow = table('Measure', 'Result');

const args = ['--dir', scratchDirectory()];
// Without snapshots or rewrites, so that the first restart has nothing but the log.
let durable = await startRespjson([...args, '--save', '', '--auto-aof-rewrite-percentage', 0]);
await forEach(durable.port, KEYS, store);

async function restart(from) {
  await durable.stop('SIGKILL');
  const start = performance.now();
  durable = await startRespjson(args);
  if ((await durable.call('DBSIZE')) !== KEYS) throw new Error('keys were lost');
  printRow(`Restart from ${from}`, `${((performance.now() - start) / 1000).toFixed(1)} s`);
}
await restart('the log');
await durable.call('SAVE');
await restart('a snapshot');

await durable.call('CONFIG', 'SET', 'auto-aof-rewrite-percentage', 0);
await cycle(durable.port, batches, 1);
await durable.call('SAVE');
let load;
const { max } = await stallsDuring(durable.port, async () => {
  let next = 0;
  let isSaving = true;
  const saved = durable.call('SAVE').then(() => (isSaving = false));
  [load] = await Promise.all([
    drive(durable.port, 8, () => (isSaving ? batches[next++ % batches.length] : undefined)),
    saved,
  ]);
});
printRow('Snapshot under load: writes', `${whole(load.rate)}/s`);
printRow('Snapshot under load: p99', `${load.p99.toFixed(1)} ms`);
printRow('Snapshot under load: longest stall', `${max.toFixed(1)} ms`);

// With the defaults again, so that the rewrites which this load causes are part of its cost.
await durable.call('CONFIG', 'SET', 'auto-aof-rewrite-percentage', 100);
const inMemory = await startRespjson();
await forEach(inMemory.port, KEYS, store);
for (const policy of ['everysec', 'always']) {
  await durable.call('CONFIG', 'SET', 'appendfsync', policy);
  const shares = [];
  for (let round = 0; round < 5; round++) {
    const { rate } = await cycle(durable.port, batches, 4);
    await durable.call('SAVE'); // leaves the processor to the other server
    shares.push(rate / (await cycle(inMemory.port, batches, 4)).rate);
  }
  printRow(`Writes with ${policy}`, `${Math.round(median(shares) * 100)}% of memory-only`);
}
process.exit();
