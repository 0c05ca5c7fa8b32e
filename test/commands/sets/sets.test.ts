import { expect, test } from 'vitest';
import { expectReplies, serve } from '../../support/servers.js';

const range = (count: number, prefix = '') => Array.from({ length: count }, (_, i) => prefix + i);

test('sets are built, combined and emptied', async () =>
  expectReplies(
    await serve(),
    `SADD a 3 -70000 1 9223372036854775807 3   → 4
     SMEMBERS a                                → ["-70000","1","3","9223372036854775807"]
     OBJECT ENCODING a                         → intset
     SADD b 3 x 01                             → 3
     SMISMEMBER b 1 01 x                       → [0,1,1]
     SINTER a b                                → ["3"]
     SINTERCARD 2 a a LIMIT 2                  → 2
     SET c text EX 100                         → OK
     SUNION a c                                → -WRONGTYPE
     SUNIONSTORE c a b                         → 6
     TTL c                                     → -1
     SDIFFSTORE c c a b                        → 0
     EXISTS c                                  → 0
     SMOVE b c x                               → 1
     SRANDMEMBER c -3                          → ["x","x","x"]
     SRANDMEMBER c -9000000000                 → -ERR value is out of range
     SPOP c                                    → x
     EXISTS c                                  → 0`,
  ));

test('a draw whose reply could not be sent is refused', async () => {
  const { call } = await serve();
  await call('SADD', 's', 'x'.repeat(100_000));
  expect(await call('SRANDMEMBER', 's', -100_000)).toMatch(/^-ERR the reply would be larger/);
});

test.each([
  ['integers', range(40)],
  ['packed', range(40, 'm')],
  ['table', range(200, 'm')],
])('draws from %s reach every member, and repeat none unless asked to', async (_, members) => {
  const { call } = await serve();
  await call('SADD', 's', ...members);
  const draws = await Promise.all(range(1500).map(() => call('SRANDMEMBER', 's', 5)));
  expect(draws.filter((drawn) => new Set(drawn).size !== 5)).toEqual([]);
  expect(new Set(draws.flat())).toEqual(new Set(members));
  expect(new Set(await call('SRANDMEMBER', 's', -10_000))).toEqual(new Set(members));
  const popped = await Promise.all([[], [3], [25], [1000]].map((count) => call('SPOP', 's', ...count)));
  expect(popped.flat().sort()).toEqual(members.toSorted());
});

test('a scan finds every member that stays, while the table grows and shrinks', async () => {
  const { call } = await serve();
  const [staying, passing] = [range(500, 'm'), range(4000, 'x')];
  await call('SADD', 's', ...staying);
  const found = [];
  let [cursor, round] = ['0', 0];
  do {
    const reply = await call('SSCAN', 's', cursor, 'MATCH', 'm*', 'COUNT', 60);
    cursor = reply[0];
    found.push(...reply[1]);
    await call(round++ % 2 ? 'SREM' : 'SADD', 's', ...passing);
  } while (cursor !== '0');
  expect([new Set(found), round > 5]).toEqual([new Set(staying), true]);
});
