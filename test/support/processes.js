// Servers as child processes, on loopback. Tests and benchmarks share this.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
export const MEMORY_ONLY = ['--save', '', '--appendonly', 'no'];

/** Below the range that the system hands out, and apart for each test worker, so that nothing takes one meanwhile. */
let nextPort = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 4) * 5000 + (process.pid % 40) * 100;

export async function freePort() {
  for (;;) {
    const port = nextPort++;
    const probe = net.createServer().listen(port, '127.0.0.1');
    const isFree = await once(probe, 'listening').then(
      () => true,
      () => false,
    );
    await new Promise((resolve) => probe.close(resolve));
    if (isFree) return port;
  }
}

export const freePorts = (count) => Promise.all(Array.from({ length: count }, freePort));

/** `ready` resolves when the output matches, and rejects with that output if the process ends first. */
export function launch(command, args, { readyWhen = /Ready to accept connections/, ...options } = {}) {
  const child = spawn(command, args.map(String), options);
  const running = {
    child,
    output: '',
    stdout: '',
    exited: once(child, 'close').then(([code, signal]) => code ?? signal),
  };
  child.stdout.setEncoding('utf8').on('data', (text) => (running.stdout += text));
  running.ready = new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => readyWhen.test((running.output += text)) && resolve(running));
    }
    running.exited.then(() => reject(new Error(running.output)), reject);
  });
  running.ready.catch(() => {});
  running.stop = (signal = 'SIGKILL') => {
    child.kill(signal);
    return running.exited;
  };
  return running;
}
