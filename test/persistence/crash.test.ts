// SIGKILL under write load. CRASH_ROUNDS=200 gives the long run.
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { sendAll } from '../support/random-writes.js';
import { randomness } from '../support/seed.js';
import { clientOf, serveCli, temporaryDirectory } from '../support/servers.js';

const ROUNDS = Number(process.env.CRASH_ROUNDS ?? 12);
const BALLAST_KEYS = 30_000;

test(
  `${ROUNDS} kills lose no confirmed write and leave no half transaction`,
  { timeout: ROUNDS * 10_000 },
  async () => {
    const { below, pick } = randomness();
    const dir = temporaryDirectory();
    const confirmed = [0, 0, 0, 0];
    let killedWhileSaving = 0;

    for (let round = 0; round <= ROUNDS; round++) {
      const server = await serveCli([
        '--dir',
        dir,
        '--appendfsync',
        pick('always', 'everysec', 'no'),
        '--auto-aof-rewrite-min-size',
        '1mb',
      ]);
      // Enough keys that a snapshot takes a while.
      if (round === 0)
        await sendAll(
          server,
          Array.from({ length: BALLAST_KEYS }, (_, i) => ['JSON.SET', `ballast:${i}`, '$', `[${i}]`]),
        );
      expect(await server.call('JSON.GET', `ballast:${round * 97}`)).toBe(`[${round * 97}]`);
      for (const writer of confirmed.keys()) {
        const count = Number(await server.call('GET', `count:${writer}`));
        const twins = await server.call('JSON.MGET', `sum:${writer}`, `left:${writer}`, `right:${writer}`, '.n');
        expect(count - confirmed[writer], `round ${round}`).toBeOneOf([0, 1]);
        expect(twins.map(Number), `round ${round}`).toEqual([count, count, count]);
        confirmed[writer] = count;
      }

      const clients = await Promise.all(confirmed.map(() => clientOf(server.port)));
      const writing = clients.map(async (client, writer) => {
        for (;;) {
          const value = `{"n":${confirmed[writer] + 1},"padding":"${'x'.repeat(below(3000))}"}`;
          const transaction = [
            ['INCR', `count:${writer}`],
            ['JSON.NUMINCRBY', `sum:${writer}`, '$.n', 1, 'MKPATH'],
            ['JSON.MSET', `left:${writer}`, '$', value, `right:${writer}`, '$', value],
          ];
          [confirmed[writer]] = (await sendAll(client, [['MULTI'], ...transaction, ['EXEC']])).at(-1);
        }
      });
      const stopped = Promise.allSettled(writing);
      await setTimeout(below(150));
      if (round % 3 > 0) await server.call(round % 3 === 1 ? 'BGSAVE' : 'BGREWRITEAOF');
      if (round > 2) await setTimeout(below(pick(20, 200)));
      killedWhileSaving += Number(/in_progress:1/.test(await server.call('INFO', 'persistence')));
      await server.stop('SIGKILL');
      await stopped;
    }
    expect(killedWhileSaving).toBeGreaterThan(0);
    expect(Math.min(...confirmed)).toBeGreaterThan(0);
    console.log(
      `${confirmed.reduce((a, b) => a + b)} transactions confirmed; ${killedWhileSaving} kills during a snapshot or rewrite`,
    );
  },
);
