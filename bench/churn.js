// Resident memory while documents are replaced, edited and deleted, and their typical size keeps changing.
//   node bench/churn.js [MINUTES]
import { token } from './lib/documents.js';
import { drive, toBatch } from './lib/load.js';
import { table, whole } from './lib/report.js';
import { startRespjson } from './lib/servers.js';

const KEYS = 50_000;
/** Items in a document. Each minute goes through all of these. */
const TYPICAL_SIZES = [4, 40, 10, 120, 2, 60];
const below = (bound) => Math.floor(Math.random() * bound);
const items = Array.from({ length: 240 }, (_, i) => `{"id":${i},"text":"${token(i).repeat(1 + (i % 7))}"}`);

function command(typicalSize) {
  const key = `doc:${below(KEYS)}`;
  const kind = below(10);
  if (kind === 0) return ['DEL', key];
  if (kind < 3) return ['JSON.ARRAPPEND', key, '$.items', items[below(240)], 'MKPATH'];
  return ['JSON.SET', key, '$', `{"items":[${items.slice(0, below(typicalSize * 2))}]}`];
}

const server = await startRespjson();
const printRow = table('Minute', 'Peak data MiB', 'Peak resident MiB');
for (let minute = 1; minute <= Number(process.argv[2] ?? 10); minute++) {
  const peak = { used_memory: 0, used_memory_rss: 0 };
  for (const size of TYPICAL_SIZES) {
    await drive(server.port, 4, (elapsedMs) =>
      elapsedMs < 10_000 ? toBatch(Array.from({ length: 50 }, () => command(size))) : undefined,
    );
    const info = await server.info('memory');
    for (const name in peak) peak[name] = Math.max(peak[name], info[name] / 2 ** 20);
  }
  printRow(minute, whole(peak.used_memory), whole(peak.used_memory_rss));
}
process.exit();
