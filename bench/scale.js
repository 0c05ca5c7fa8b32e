// Five million documents with default Node flags: throughput against half a million, and the longest stalls.
import { setTimeout } from 'node:timers/promises';
import { user } from './lib/documents.js';
import { cycle, drive, forEach, median, randomBatches, toBatch } from './lib/load.js';
import { table, whole } from './lib/report.js';
import { residentBytes, startRespjson } from './lib/servers.js';
import { stallsDuring } from './lib/stalls.js';

const [FEW, MANY, EXPIRING] = [500_000, 5_000_000, 1_000_000];
const store = (i) => ['JSON.SET', `doc:${i}`, '$', user(i)];

const [few, many] = [await startRespjson(), await startRespjson()];
await forEach(few.port, FEW, store);
const stalls = { 'Loading 5,000,000': await stallsDuring(many.port, () => forEach(many.port, MANY, store)) };
console.log(`Resident: ${whole((await residentBytes(many)) / 2 ** 20)} MiB\n`);

let printRow = table('Commands a second, on random keys', whole(FEW), whole(MANY), 'Ratio');
for (const [name, command] of Object.entries({ 'JSON.GET': (i) => ['JSON.GET', `doc:${i}`], 'JSON.SET': store })) {
  const lanes = [
    [few, FEW],
    [many, MANY],
  ].map(([{ port }, keys]) => ({ port, batches: randomBatches(50_000, keys, command), rates: [] }));
  for (let round = 0; round < 5; round++) {
    for (const { port, batches, rates } of lanes) rates.push((await cycle(port, batches, 2)).rate);
  }
  const [before, after] = lanes.map(({ rates }) => median(rates));
  printRow(name, whole(before), whole(after), (after / before).toFixed(2));
}

let requests = 100_000;
const { rate } = await drive(few.port, 1000, () =>
  requests-- > 0 ? toBatch([['JSON.GET', `doc:${requests}`]]) : undefined,
);
console.log(`\n1,000 connections without pipelining: ${whole(rate)} commands a second, no errors\n`);

async function until(isDone) {
  while (!(await isDone())) await setTimeout(100);
}
const deadline = Date.now() + 15_000;
await forEach(many.port, EXPIRING, (i) => ['PEXPIREAT', `doc:${i * 5}`, deadline]);
stalls['1,000,000 keys expire together'] = await stallsDuring(many.port, () =>
  until(async () => (await many.call('DBSIZE')) === MANY - EXPIRING),
);
stalls['FLUSHALL ASYNC'] = await stallsDuring(many.port, async () => {
  await many.call('FLUSHALL', 'ASYNC');
  await until(async () => (await many.info('memory')).lazyfree_pending_objects === '0');
});

printRow = table("A bystander's PING during", 'p99 ms', 'Longest ms');
for (const [name, { p99, max }] of Object.entries(stalls)) printRow(name, p99.toFixed(1), max.toFixed(1));
process.exit();
