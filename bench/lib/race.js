// Runs workloads on respjson and the other servers in turn, and prints how they compare.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import buildStringify from 'fast-json-stringify';
import { USES_SHARED } from './documents.js';
import { cycle, forEach, median, toBatch } from './load.js';
import { chart, table, whole } from './report.js';
import { attach, startBaseline, startRedis, startRespjson } from './servers.js';

const text = (value) => ({ type: 'string', default: value });
const { values: options } = parseArgs({
  options: {
    peer: { type: 'string', multiple: true, default: [] },
    inputs: { type: 'boolean' },
    only: text(''),
    seconds: text('1'),
    rounds: text('3'),
    chart: text(''),
    json: text(''),
  },
});

/** The same bytes with no JSON work: SET and GET for whole documents, and STRLEN for the rest. */
function asPlain([name, key, path, value]) {
  if (name === 'JSON.GET' && !path) return ['GET', key];
  return name === 'JSON.SET' && path === '$' ? ['SET', key, value] : ['STRLEN', key];
}

async function prepare(
  { port, call, adapt = (command) => command },
  { doc, keys, depth = 16, variants = keys, commands },
) {
  await call('FLUSHALL');
  await forEach(port, keys, (i) => adapt(['JSON.SET', `doc:${i}`, '$', typeof doc === 'string' ? doc : doc(i)]), 50);
  return Array.from({ length: Math.max(99, Math.ceil(variants / depth)) }, (_, batch) => {
    const numbers = Array.from({ length: depth }, (_, i) => batch * depth + i);
    return toBatch(numbers.flatMap((i) => commands(`doc:${(i * 7919) % keys}`, i)).map(adapt));
  });
}

/** The servers take turns, and the first round only warms up. A server that lacks a command has no result. */
async function race(servers, workload) {
  const lanes = [];
  for (const server of servers) {
    const batches = await prepare(server, (server.adapt && workload.yardstick) || workload);
    lanes.push({ server, batches, runs: [] });
  }
  for (let round = 0; round <= Number(options.rounds); round++) {
    for (const { server, batches, runs } of lanes) {
      const run = await cycle(server.port, batches, Number(options.seconds), workload.clients).catch((error) => {
        if (!/unknown command/.test(error.message)) throw error;
      });
      if (run && round > 0) runs.push(run);
    }
  }
  const summary = (runs) =>
    Object.fromEntries(['rate', 'p50', 'p99'].map((figure) => [figure, median(runs.map((run) => run[figure]))]));
  return new Map(lanes.filter(({ runs }) => runs.length > 0).map(({ server, runs }) => [server, summary(runs)]));
}

/** `workloadsFor` is given the options. It ends the process. */
export async function compare(workloadsFor) {
  const ours = { ...(await startRespjson()), name: 'respjson' };
  const peers = await Promise.all(options.peer.map(attach));
  const plain = await startRedis().then(
    (redis) => [{ ...redis, name: 'plain Redis', adapt: asPlain }],
    () => console.log('redis-server is not installed, so there are no estimates.') ?? [],
  );
  const others = [...peers, ...plain, { ...(await startBaseline()), name: 'plain JS' }];
  if (!USES_SHARED) console.log("These are the project's own documents. The estimates were made with RedisJSON's.");

  const printRow = table(
    'Commands a second',
    'respjson',
    'p50 ms',
    'p99 ms',
    ...others.map(({ name }) => name),
    'Over best',
  );
  const rows = [];
  for (const workload of workloadsFor(options).filter(({ name }) => new RegExp(options.only).test(name))) {
    const results = await race([ours, ...(workload.yardstick ? [...peers, ...plain] : others)], workload);
    const { rate, p50, p99 } = results.get(ours);
    const measured = Math.max(0, ...peers.map((peer) => results.get(peer)?.rate ?? 0));
    const isLeaderHere = peers.some(({ name }) => name === workload.leader);
    const estimated = isLeaderHere ? 0 : (results.get(plain[0])?.rate ?? 0) * (workload.estimate ?? 0);
    const row = {
      name: workload.name,
      rate,
      p50,
      p99,
      ratio: rate / Math.max(measured, estimated),
      isEstimate: estimated > measured,
    };
    const ratio = Number.isFinite(row.ratio) ? `${row.ratio.toFixed(2)}${row.isEstimate ? ' est.' : ''}` : '-';
    printRow(
      row.name,
      whole(rate),
      p50.toFixed(2),
      p99.toFixed(2),
      ...others.map((other) => (results.has(other) ? whole(results.get(other).rate) : '-')),
      ratio,
    );
    if (Number.isFinite(row.ratio)) rows.push(row);
  }

  if (rows.length > 0) {
    const mean = Math.exp(rows.reduce((sum, { ratio }) => sum + Math.log(ratio), 0) / rows.length);
    console.log(
      `\nGeometric mean ${mean.toFixed(2)}, lowest ${Math.min(...rows.map(({ ratio }) => ratio)).toFixed(2)}.`,
    );
    if (rows.some(({ isEstimate }) => isEstimate))
      console.log('est.: the best module is estimated from plain Redis in this run.');
  }
  if (options.chart) writeFileSync(options.chart, chart(rows));
  if (options.json) {
    const number = { type: 'number' };
    const properties = {
      name: { type: 'string' },
      rate: number,
      p50: number,
      p99: number,
      ratio: number,
      isEstimate: { type: 'boolean' },
    };
    writeFileSync(options.json, buildStringify({ type: 'array', items: { type: 'object', properties } })(rows));
  }
  process.exit();
}
