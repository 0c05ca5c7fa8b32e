// How long hostile paths hold the server, and how long ordinary ones take on a 100 MB document.
import { HOSTILE_PATHS } from '../test/support/hostile-paths.js';
import { user } from './lib/documents.js';
import { table, whole } from './lib/report.js';
import { startRespjson } from './lib/servers.js';

const printRow = table('Path', 'ms', 'Resident MiB', 'Outcome');

async function time(server, name, ...command) {
  const start = performance.now();
  const reply = await server.bytes(...command);
  const ms = performance.now() - start;
  printRow(
    name,
    whole(ms),
    whole((await server.info('memory')).used_memory_rss / 2 ** 20),
    reply.toString('latin1', 0, 1) === '-' ? 'refused' : 'answered',
  );
}

for (const [name, document, path] of HOSTILE_PATHS) {
  const server = await startRespjson();
  await server.call('JSON.SET', 'k', '$', document);
  await time(server, name, 'JSON.GET', 'k', path);
  await server.stop();
}

const server = await startRespjson();
await time(
  server,
  '100 MB: JSON.SET',
  'JSON.SET',
  'k',
  '$',
  `{"users":[${Array.from({ length: 580_000 }, (_, i) => user(i))}]}`,
);
for (const path of [
  '$.users[-1].name',
  '$.users[?(@.score > 124)].id',
  '$..zip',
  '$..[?(@.id == 7)]',
  '$.users[?@.email =~ "^zz"].id',
]) {
  await time(server, `100 MB: \`${path}\``, 'JSON.GET', 'k', path);
}
process.exit();
