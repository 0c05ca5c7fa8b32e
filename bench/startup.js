// How soon a server is ready, and whether starting and closing leaves anything behind.
//   node --expose-gc bench/startup.js
import { execFileSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';
import { startServer } from '../dist/index.js';
import { CLI, launch } from '../test/support/processes.js';
import { connect } from '../test/support/wire.js';
import { user } from './lib/documents.js';
import { median } from './lib/load.js';
import { table } from './lib/report.js';
import { scratchDirectory } from './lib/servers.js';

const FIRST_START = `
  const { startServer } = await import(${JSON.stringify(new URL('../dist/index.js', import.meta.url))});
  const start = performance.now();
  const server = await startServer();
  console.log(performance.now() - start);
  await server.close();`;

async function timeUntil(event, args) {
  const cwd = scratchDirectory();
  const start = performance.now();
  const running = launch(process.execPath, args, { cwd });
  await running[event];
  const ms = performance.now() - start;
  await running.stop();
  return ms;
}

const samples = { library: [], bare: [], command: [] };
for (let round = 0; round < 21; round++) {
  samples.library.push(Number(execFileSync(process.execPath, ['--input-type=module', '-e', FIRST_START])));
  samples.bare.push(await timeUntil('exited', ['-e', '0']));
  samples.command.push(await timeUntil('ready', [CLI, '--port', 0]));
}
const printRow = table('Measure', 'Result');
printRow('First startServer, after import', `${median(samples.library).toFixed(1)} ms`);
printRow('The command, beyond `node -e 0`', `${(median(samples.command) - median(samples.bare)).toFixed(0)} ms`);

for (let cycle = 1; cycle <= 400; cycle++) {
  const server = await startServer();
  const client = await connect(server.port);
  await Promise.all(Array.from({ length: 2000 }, (_, i) => client.call('JSON.SET', `doc:${i}`, '$', user(i))));
  await server.close();
  if (![20, 200, 400].includes(cycle)) continue;
  for (let pass = 0; pass < 3; pass++) await setTimeout(300, globalThis.gc());
  const { rss, heapUsed, arrayBuffers } = process.memoryUsage();
  printRow(
    `After ${cycle} starts and closes`,
    `${((heapUsed + arrayBuffers) / 2 ** 20).toFixed(1)} MiB live, ${(rss / 2 ** 20).toFixed(0)} resident`,
  );
}
