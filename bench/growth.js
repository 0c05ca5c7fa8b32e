// What ten times the size costs in time and in memory.
import { user } from './lib/documents.js';
import { drive, median, toBatch } from './lib/load.js';
import { table, whole } from './lib/report.js';
import { startRespjson } from './lib/servers.js';

const SIZE = 20_000;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const users = (n) => ['JSON.SET', 'k', '$', `[${times(n, user)}]`];

/** For a size: the commands that prepare, and the ones that are timed. */
const CASES = {
  'Document size: set, get': (n) => [[], [users(n), ['JSON.STRLEN', 'k', '$[0].name'], ['JSON.GET', 'k']]],
  'Array length: append each': (n) => [
    [['JSON.SET', 'k', '$', '[]']],
    times(n, (i) => ['JSON.ARRAPPEND', 'k', '$', i]),
  ],
  'Object width: add and read each': (n) => [
    [['JSON.SET', 'k', '$', '{}']],
    times(n, (i) => [
      ['JSON.SET', 'k', `$.m${i}`, i],
      ['JSON.GET', 'k', `$.m${i >> 1}`],
    ]).flat(),
  ],
  'Match count: edit, delete half': (n) => [
    [users(n)],
    [
      ['JSON.NUMINCRBY', 'k', '$[*].visits', 1],
      ['JSON.DEL', 'k', '$[?(@.active == true)]'],
    ],
  ],
  'Pipeline depth': (n) => [[], times(n, (i) => ['JSON.SET', `k${i}`, '$', user(i)])],
};

const server = await startRespjson();
const printRow = table(`From ${whole(SIZE)} to ${whole(SIZE * 10)}`, 'ms', 'ms at 10×', 'Time', 'Memory');
for (const [name, make] of Object.entries(CASES)) {
  const lanes = [SIZE, SIZE * 10]
    .map(make)
    .map(([setUp, timed]) => ({ setUp, batch: toBatch(timed), times: [], bytes: 0 }));
  for (let round = 0; round < 7; round++) {
    for (const lane of lanes) {
      for (const command of [['FLUSHALL'], ...lane.setUp]) await server.call(...command);
      const batches = [lane.batch];
      lane.times.push((await drive(server.port, 1, () => batches.pop())).p50);
      lane.bytes = Number((await server.info('memory')).used_memory_dataset);
    }
  }
  const [before, after] = lanes.map((lane) => median(lane.times));
  printRow(
    name,
    before.toFixed(1),
    after.toFixed(1),
    `${(after / before).toFixed(1)}×`,
    `${(lanes[1].bytes / lanes[0].bytes).toFixed(1)}×`,
  );
}
process.exit();
