import { expect, test } from 'vitest';
import { expectReplies, serve } from '../../support/servers.js';

test('rules may name commands of Redis that are not here, and a first argument', async () => {
  const sentinel =
    'allchannels +multi +slaveof +ping +exec +subscribe +config|rewrite +role +publish +info +client|setname +client|kill +script|kill';
  await expectReplies(
    await serve({
      user: [`sentinel on >pw ${sentinel}`, 'app on nopass +@all -debug -@timeseries -bf.add -select +select|0'],
    }),
    `ACL SETUSER app +cluster|nope → -ERR Error in ACL SETUSER modifier '+cluster|nope': Unknown command
     AUTH app any → OK
     SELECT 1 → -NOPERM
     SELECT 0 → OK
     ACL SETUSER app -@connection → OK
     SELECT 0 → -NOPERM`,
  );
});

test('ACL LOG groups refusals, says where they happened, and is bounded', async () => {
  const { call, connect } = await serve({ acllogMaxLen: 4, user: ['app on >pw ~mine:* &mine +@all -keys'] });
  const app = await connect();
  const script = 'AUTH nobody x; AUTH app hunter2; AUTH app pw; GET other; KEYS *; GET other; MULTI; SPUBLISH news x';
  for (const command of script.split('; ')) await app.call(...command.split(' '));
  const entries = await call('ACL', 'LOG');
  expect(entries.map((entry) => entry.filter((_, i) => i % 2).slice(0, 5))).toEqual([
    [1, 'channel', 'multi', 'news', 'app'],
    [2, 'key', 'toplevel', 'other', 'app'],
    [1, 'command', 'toplevel', 'keys', 'app'],
    [1, 'auth', 'toplevel', 'AUTH', 'app'],
  ]);
  expect(String(entries)).not.toContain('hunter2');
});

test('ACL GENPASS gives as many random bits as asked', async () => {
  const { call } = await serve();
  expect(await call('ACL', 'GENPASS', 5)).toMatch(/^[\da-f]{2}$/);
  expect(await call('ACL', 'GENPASS')).toMatch(/^[\da-f]{64}$/);
  expect(await call('ACL', 'GENPASS')).not.toBe(await call('ACL', 'GENPASS'));
});

test('a subscriber of a shard channel is closed when its user loses that channel', async () => {
  const { call, connect } = await serve({ user: ['app on nopass &news +@all'] });
  const app = await connect();
  await expectReplies(
    app,
    'AUTH app any → OK \n SSUBSCRIBE other → -NOPERM \n SSUBSCRIBE news → ["ssubscribe","news",1]',
  );
  await call('ACL', 'SETUSER', 'app', 'resetchannels');
  await app.closed;
  expect(await call('SPUBLISH', 'news', 'x')).toBe(0);
});
