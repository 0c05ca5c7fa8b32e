import { expect } from 'vitest';
import { clientOf, start, temporaryFile } from './servers.js';

/** Debian's Sentinels watching one primary. Resolves when each knows the others and a replica in step. */
export async function startSentinels(name: string, primaryPort: number, ports: number[]) {
  const settings = [
    `monitor ${name} 127.0.0.1 ${primaryPort} 2`,
    `down-after-milliseconds ${name} 2000`,
    `failover-timeout ${name} 4000`,
  ];
  for (const port of ports) {
    const file = temporaryFile(
      'sentinel.conf',
      [`port ${port}`, 'bind 127.0.0.1', ...settings.map((line) => `sentinel ${line}`)].join('\n'),
    );
    await start('redis-server', [file, '--sentinel'], { readyWhen: /\+monitor/ }).ready;
  }
  for (const port of ports) {
    const { call } = await clientOf(port);
    await expect.poll(async () => (await call('SENTINEL', 'SENTINELS', name)).length).toBe(ports.length - 1);
    await expect.poll(async () => (await call('SENTINEL', 'REPLICAS', name)).join()).toContain('master-link-status,ok');
  }
  return ports.map((port) => ({ host: '127.0.0.1', port }));
}
