// Resident bytes a document: after loading, after one edit of each, after replacing each, and after a read
// that descends through each.
//   node bench/footprint.js [small|medium|phones|shows NAME=PORT]      with a peer, which must be fresh, measures that in place of respjson
import { settings, user } from './lib/documents.js';
import { forEach } from './lib/load.js';
import { phones, shows } from './lib/records.js';
import { table, whole } from './lib/report.js';
import { attach, residentBytes, startRespjson } from './lib/servers.js';

const counted = (record) => (i) => `{"visits":${i},${record(i).slice(1)}`;
const KINDS = {
  small: [500_000, user],
  medium: [50_000, settings],
  phones: [250_000, counted(phones)],
  shows: [100_000, counted(shows)],
};
const [only, peer] = process.argv.slice(2);

const printRow = table('Documents', 'Loaded', 'Edited', 'Replaced', 'Read', 'Idle MiB');
for (const [count, make] of only ? [KINDS[only]] : Object.values(KINDS)) {
  const server = await (peer ? attach(peer) : startRespjson());
  const idle = await residentBytes(server);
  const phases = [
    (i) => ['JSON.SET', `doc:${i}`, '$', make(i)],
    (i) => ['JSON.NUMINCRBY', `doc:${i}`, '$.visits', 1],
    (i) => ['JSON.SET', `doc:${i}`, '$', make(i + count)],
    (i) => ['JSON.GET', `doc:${i}`, '$..amount'],
  ];
  const figures = [];
  for (const command of phases) {
    await forEach(server.port, count, command);
    figures.push(whole(((await residentBytes(server)) - idle) / count));
  }
  printRow(`${whole(count)} of ${whole(make(12_345).length)} B`, ...figures, whole(idle / 2 ** 20));
  await server.stop?.();
}
process.exit();
