// The servers of a benchmark, which end when it does.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { CLI, freePort, launch, MEMORY_ONLY } from '../../test/support/processes.js';
import { connect } from '../../test/support/wire.js';

const cleanUps = [];
process.on('exit', () => cleanUps.reverse().forEach((cleanUp) => cleanUp()));
process.on('SIGINT', () => process.exit(130));

export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'respjson-bench-'));
  cleanUps.push(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  return directory;
}

async function start(command, args) {
  const [port, cwd] = [await freePort(), scratchDirectory()];
  const running = launch(command, [...args, '--port', port], { cwd });
  cleanUps.push(() => running.child.kill('SIGKILL'));
  await running.ready;
  return { ...(await connect(port)), port, stop: running.stop };
}

export const startRespjson = (args = MEMORY_ONLY) => start(process.execPath, [CLI, ...args]);
export const startRedis = () => start('redis-server', ['--bind', '127.0.0.1', ...MEMORY_ONLY]);
export const startBaseline = () =>
  start(process.execPath, [fileURLToPath(new URL('baseline-server.js', import.meta.url))]);

/** Takes NAME=PORT. The server must be on loopback, and its data will be deleted. */
export async function attach(spec) {
  const [name, port] = spec.split('=');
  return { ...(await connect(Number(port))), name, port: Number(port) };
}

export async function residentBytes(server) {
  await setTimeout(1500);
  return Number((await server.info('memory')).used_memory_rss);
}
