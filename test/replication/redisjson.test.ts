// The same write can mean something else on RedisJSON. What we send means the same there, and what it sends has the
// effect that it had there.
import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fakePrimary } from '../support/fake-primary.js';
import { randomness } from '../support/seed.js';
import { contentOf, expectReplies, serve, temporaryDirectory } from '../support/servers.js';
import { decode, frame, openSocket, ReplyReader } from '../support/wire.js';

const words = (line: string) => line.split(' ').map((word) => word.replaceAll('␣', ' '));
const END = ['SET', 'end', 'now'];

/** A server, and a function that gives the commands which it has sent its replica since the last time. */
async function serveWithStream(options = {}) {
  const server = await serve(options);
  const socket = await openSocket(server.port);
  onTestFinished(() => void socket.destroy());
  let received = Buffer.alloc(0);
  socket.on('data', (chunk) => (received = Buffer.concat([received, chunk])));
  socket.write(frame(['PSYNC', '?', '-1']));
  const sent = async () => {
    await server.call(...END);
    while (!received.includes(frame(END))) await once(socket, 'data');
    const commands: string[][] = [];
    new ReplyReader().feed(received, (bytes, start, end) => commands.push(decode(bytes.subarray(start, end))));
    received = Buffer.alloc(0);
    return commands.filter(([name]) => !/^(PING|SELECT|SET)$/.test(name));
  };
  while (!received.includes('REDIS')) await once(socket, 'data');
  await server.call(...END);
  while (!received.includes(frame(END))) await once(socket, 'data');
  received = Buffer.alloc(0);
  return { ...server, sent };
}

/** A replica of what answers like an empty Redis. `send` resolves when the replica has run the commands. */
async function serveAsReplicaOfRedis(options = {}) {
  const primary = await fakePrimary();
  const replica = await serve({ ...options, replicaof: primary.replicaof });
  return { ...replica, send: (commands: unknown[][]) => primary.send(...commands) };
}

async function documentsOf(server) {
  const documents = await contentOf(server, 1);
  delete documents['0 end'];
  return documents;
}

describe('what a replica is sent', () => {
  const pad = 'x'.repeat(300);
  const stored = `{"a":{"b":1},"list":[1,2,3],"big":9223372036854775808,"s":"x","t":"y","q\\n":{"r":1},"pad":"${pad}"}`;

  test.each([
    'JSON.SET k $.a.c 1 NX',
    'JSON.SET k .list[-1] 1',
    `json.numincrby k $['a']["b"] 1.5`,
    'JSON.NUMMULTBY k $.list[*] 2',
    'JSON.MERGE k $ {"a":null}',
    'JSON.ARRPOP k $..list 0',
    'JSON.MSET k $.a.b 1 j . 2',
    'JSON.DEL k',
  ])('%s goes as it came', async (line) => {
    const { call, sent } = await serveWithStream();
    await call('JSON.SET', 'k', '$', stored);
    await sent();
    await call(...words(line));
    expect(await sent()).toEqual([words(line)]);
  });

  test.each([
    ['JSON.MSET j $ {} j $.a 1', 'MULTI; JSON.SET j $ {}; JSON.SET j $.a 1; EXEC'],
    ['JSON.NUMINCRBY k $.big 1', 'JSON.SET k $["big"] 9223372036854775809'],
    ['JSON.NUMPOWBY k $.list[1] 0.5', 'JSON.SET k $["list"][1] 1.4142135623730951'],
    ['JSON.DEL k $.list[0,0]', 'JSON.DEL k $["list"][0]'],
    ['JSON.DEL k $["s","a"]', 'MULTI; JSON.DEL k $["a"]; JSON.DEL k $["s"]; EXEC'],
    ['JSON.MERGE k $["a","a"]..* {"b":2}', 'JSON.SET k $["a"]["b"] {"b":2}'],
    ['JSON.ARRAPPEND k $[?@[0]==1] 4', 'JSON.ARRAPPEND k $["list"] 4'],
    ['JSON.SET k $.list[::-5] 0', 'JSON.SET k $["list"][2] 0'],
    ['JSON.SET k $["q\\n"].r 2', `JSON.SET k $ ${stored.replace('"r":1', '"r":2')}`],
    ['JSON.SET k $.v [0.1234567] FPHA FP16', 'JSON.SET k $["v"] [0.1235]'],
    [
      'JSON.SET k $.x.y 1 MKPATH PXAT 4102444800000',
      'MULTI; JSON.SET k $["x"] {"y":1}; PEXPIREAT k 4102444800000; EXEC',
    ],
    ['JSON.NUMINCRBY k $.a.b 1 MKPATH', 'JSON.NUMINCRBY k $["a"]["b"] 1'],
    ['JSON.ARRAPPEND j $.x 1 MKPATH', 'JSON.SET j $ {"x":[1]}'],
    ['JSON.STRAPPEND k ["s","t"] "!"', 'JSON.STRAPPEND k $["s"] "!"'],
    ['JSON.ARRPOP k FORMAT EXPAND $.list 0', 'JSON.ARRPOP k $["list"] 0'],
    [
      'JSON.PATCH k $ [{"op":"move","from":"/s","path":"/list/1"}]',
      'MULTI; JSON.DEL k $["s"]; JSON.ARRINSERT k $["list"] 1 "x"; EXEC',
    ],
  ])('%s goes as its result', async (line, expected) => {
    const { call, sent } = await serveWithStream();
    await call('HELLO', 3);
    await call('JSON.SET', 'k', '$', stored);
    await sent();
    await call(...words(line));
    expect(await sent()).toEqual(expected.split('; ').map(words));
  });

  test('no path has a name that starts with a space, which RedisJSON would drop', async () => {
    const { call, sent } = await serveWithStream();
    await call('JSON.SET', 'k', '$', '{"o":{"a":1," a":1}}');
    await sent();
    await call('JSON.SET', 'k', '$.o[" a"]', 2);
    await call('JSON.NUMINCRBY', 'k', '$.o[?@==2]', 1);
    expect(await sent()).toEqual([2, 3].map((n) => ['JSON.SET', 'k', '$["o"]', `{"a":1," a":${n}}`]));
  });

  test('a patch that empties the root keeps the key, and many matches go as one value', async () => {
    const { call, sent } = await serveWithStream();
    await call('JSON.MSET', 'k', '$', '{"a":1}', 'j', '$', `{"n":[${'1,'.repeat(50_000)}1]}`);
    await sent();
    await call('JSON.PATCH', 'k', '$', '[{"op":"remove","path":"/a"}]');
    await call('JSON.NUMINCRBY', 'j', '$.n[?@]', 1);
    expect(await sent()).toEqual([words('JSON.SET k $ {}'), ['JSON.SET', 'j', '$["n"]', `[${'2,'.repeat(50_000)}2]`]]);
  });

  test.each(['redis', 'rfc9535'])('random writes in the %s dialect are plain and rebuild the data', async (dialect) => {
    const dir = temporaryDirectory();
    const primary = await serveWithStream({ jsonPathDialect: dialect, dir });
    const [ours, asRedis] = [await serve(), await serveAsReplicaOfRedis()];
    const nextWrite = writeMaker(dialect.length);
    await primary.call('HELLO', 3);
    const names = new Set();
    for (let round = 0; round < 60; round++) {
      await Promise.all(Array.from({ length: 60 }, () => primary.call(...nextWrite())));
      const stream = await primary.sent();
      expect(stream.filter((command) => !isPlain(command))).toEqual([]);
      for (const [name] of stream) names.add(name);
      const replies = await Promise.all(stream.map((command) => ours.call(...command)));
      expect(replies.flat().filter((reply) => /^-[A-Z]/.test(reply))).toEqual([]);
      await asRedis.send(stream);
      const expected = await documentsOf(primary);
      expect([await documentsOf(ours), await documentsOf(asRedis)]).toEqual([expected, expected]);
    }
    expect(names.size).toBeGreaterThanOrEqual(16);
    const expected = await documentsOf(primary);
    await primary.server.stop(false);
    expect(await documentsOf(await serve({ dir }))).toEqual(expected);
  });
});

/** Only what RedisJSON is known to read as we do: its own commands with no options of ours, and simple paths. */
function isPlain([name, key, path = '.', ...rest]: string[]) {
  const isSimple = (text: string) => /^\.$|^\$?(\.\.?(\w+|\*)|\[(-?\d+|\*|"(?! )[^"\\]+")\])*$/.test(text);
  if (/^(MULTI|EXEC|DEL|PEXPIREAT)$/.test(name)) return true;
  if (name === 'JSON.MSET') return key !== rest[1] && isSimple(path) && isSimple(rest[2]);
  if (/^JSON\.NUM/.test(name) && /\d{19}/.test(rest[0])) return false;
  const isKnown = /^JSON\.(SET|MERGE|DEL|CLEAR|TOGGLE|STRAPPEND|NUM(INCR|MULT)BY|ARR(APPEND|INSERT|POP|TRIM))$/.test(
    name,
  );
  return isKnown && isSimple(path) && !rest.some((word) => /^(MKPATH|FPHA|EX)$/.test(word));
}

function writeMaker(salt: number) {
  const { below, pick } = randomness(salt);
  const times = (most: number, make: () => unknown) => Array.from({ length: below(most + 1) }, make);
  const key = () => `k${below(4)}`;
  const name = () => pick('a', 'a', 'b', 'b', 'c', '7', 'é', '', ' a', 'q"\n');
  const scalar = () => pick('1', '2.5', 'true', 'null', '"s"', `"${'s'.repeat(200)}"`, '9223372036854775808');
  const array = (depth: number) => `[${times(3, () => value(depth - 1))}]`;
  const object = (depth: number) => `{${times(5, () => `${JSON.stringify(name())}:${value(depth - 1)}`)}}`;
  const value = (depth = 2) => (depth === 0 ? scalar() : pick(scalar, array, object)(depth));
  const segment = () =>
    pick(
      '.a',
      '.b',
      '.*',
      '..a',
      '..*',
      '..[0]',
      '[0]',
      '[-1]',
      '[-9]',
      '[0,0]',
      '[::-1]',
      '["a","b","a"]',
      '[?@.a]',
      `[${JSON.stringify(name())}]`,
    );
  const path = () => (below(6) ? '$' : '') + segment() + times(1, segment).join('');
  const pointer = () => times(2, () => `/${pick(name(), name(), 0, 1, '-')}`).join('');
  const operation = () =>
    `{"op":"${pick('add', 'add', 'remove', 'replace', 'move', 'copy')}","path":${JSON.stringify(pointer())},"from":${JSON.stringify(pointer())},"value":${value(1)}}`;
  const made = () => pick([], [], ['MKPATH']);
  return () =>
    pick(
      ['JSON.SET', key(), '$', object(4), ...pick([], ['EX', 5000])],
      ['JSON.SET', key(), path(), value(), ...pick([], ['NX'], ['XX'], ['FPHA', 'FP16'], ['EX', 9000]), ...made()],
      ['JSON.MSET', key(), pick('$', path()), object(3), key(), pick('$', path()), value()],
      ['JSON.MERGE', key(), path(), object(2), ...made()],
      ['JSON.PATCH', key(), pick('$', path()), `[${[operation(), ...times(1, operation)]}]`],
      ['JSON.NUMINCRBY', key(), path(), pick(1, 0.5, '9223372036854775809'), ...made()],
      [pick('JSON.NUMMULTBY', 'JSON.NUMPOWBY'), key(), path(), pick(1, 2, 0.5)],
      [pick('JSON.TOGGLE', 'JSON.CLEAR', 'JSON.DEL', 'JSON.DEL'), key(), path()],
      ['JSON.STRAPPEND', key(), path(), '"!"'],
      ['JSON.ARRAPPEND', key(), path(), value(1), ...made()],
      ['JSON.ARRINSERT', key(), path(), pick(0, -1), value(1)],
      ['JSON.ARRPOP', key(), ...pick([], ['FORMAT', 'EXPAND']), path(), pick(0, -1)],
      ['JSON.ARRTRIM', key(), path(), 1, 2],
    );
}

describe('what a Redis primary sends', () => {
  const BIG = '9223372036854775808';
  test.each([
    ['{}', 'JSON.MSET k $.x.y 1 k $.z 2', '{"z":2}'],
    ['{"a":0}', 'JSON.MSET k $ {"b":1} k $.a 1', '{"b":1}'],
    ['{}', 'JSON.MSET k $.a {} k $.a.b 1', '{"a":{}}'],
    [BIG, 'JSON.NUMINCRBY k $ 1', '9.223372036854776e18'],
    [BIG, 'JSON.NUMMULTBY k $ 2', '1.8446744073709552e19'],
    ['[1,2,3]', 'JSON.DEL k $[0,0]', '[3]'],
    ['[1,2,3]', 'JSON.DEL k $[?unknown(@)||@==2]', '[1,3]'],
    ['{"a":{"b":1}}', 'JSON.MERGE k $..* {"b":2}', '{"a":{"b":{"b":2}}}'],
    ['[1,2]', 'JSON.ARRPOP k FORMAT EXPAND $', '[1]'],
    ['[1]', 'JSON.MSET k $ {} k $.a 2', '{"a":2}'],
    ['{"a":[true]}', 'JSON.MERGE k $..* {"0":1}', '{"a":{"0":{"0":1}}}'],
    ['{"b":[[true]]}', 'JSON.ARRINSERT k $..* 0 true', '{"b":[true,[true,true]]}'],
    ['{"a":1," a":1}', 'JSON.SET k $["␣a"] 2', '{"a":2," a":1}'],
    ['["x"," x"]', 'JSON.DEL k $[?@=="␣x"]', '[" x"]'],
    ['[{"-":1},{}]', 'JSON.DEL k $[?@-]', '[{}]'],
    ['[true,1]', 'JSON.DEL k $[?un_known1(@)||@==1]', '[true]'],
    ['[true,9007199254740993]', 'JSON.DEL k $[?@==9007199254740992.0]', '[true]'],
    ['[true,18446744073709551615]', 'JSON.DEL k $[?@>0&&@␣-␣1==@]', '[true]'],
    ['{"a":false}', 'JSON.SET k $[?value(@)] 1', '{"a":1}'],
    ['{"7":0,"a":0,"p":1,"q":2}', 'JSON.DEL k $["7","a"]', '{"p":1,"q":2}'],
    ['2.5', 'JSON.NUMPOWBY k $ 2.5', '9.882117688026186'],
  ])('on %s, %s has the effect that it had there, after a restart too', async (stored, line, expected) => {
    const dir = temporaryDirectory();
    const replica = await serveAsReplicaOfRedis({ dir });
    await replica.send([['JSON.SET', 'k', '$', stored], words(line)]);
    expect(await replica.call('JSON.GET', 'k')).toBe(expected);
    await replica.call('REPLICAOF', 'NO', 'ONE');
    await replica.server.stop(false);
    expect(await (await serve({ dir })).call('JSON.GET', 'k')).toBe(expected);
  });

  test('the recorded edits leave what RedisJSON then read', async () => {
    const replica = await serveAsReplicaOfRedis();
    const cases = ['edits-multi', 'edits-legacy', 'edits-single'].flatMap((name) =>
      readFileSync(new URL(`../fixtures/compat/${name}.jsonl`, import.meta.url), 'utf8')
        .trimEnd()
        .split('\n'),
    );
    const [writes, reads] = [[], []];
    cases.forEach((line, i) => {
      const steps = JSON.parse(line).map(([[name, , ...rest], reply]) => [[name, `k${i}`, ...rest], reply]);
      const isEdit = ([[name], reply]) =>
        !/\.M?GET|TYPE|LEN|KEYS|INDEX|RESP|DEBUG|EXISTS/.test(name) && reply[0] !== '-';
      writes.push(...steps.filter(isEdit).map(([command]) => command));
      reads.push(steps.findLast(([[name]]) => name === 'JSON.GET'));
    });
    await replica.send(writes);
    const replies = await Promise.all(reads.map(([command]) => replica.client.raw(...command)));
    expect(replies).toEqual(reads.map(([, reply]) => reply));
  });
});

describe('what the first release wrote or sends means what it did there', () => {
  const KEYS = ['mset', 'big', 'del', 'merge', 'made', 'rfc'];
  const EXPECTED = ['{"a":1}', '9223372036854775809', '[2,3]', '{"a":{"b":2}}', '{"a":{"b":1},"c":2}', '[[1],[11,2]]'];
  const SENT = `JSON.MSET mset $ {} mset $.a 1
    JSON.SET big $ 9223372036854775808
    JSON.NUMINCRBY big $ 1
    JSON.SET del $ [1,2,3]
    JSON.DEL del $[0,0]
    JSON.SET merge $ {"a":{"b":1}}
    JSON.MERGE merge $..* {"b":2}
    JSON.NUMINCRBY made $.a.b 1 MKPATH
    JSON.PATCH made $ [{"op":"add","path":"/c","value":2}]
    JSON.SET rfc $ [[1],[1,2]]
    respjson.dialect rfc9535
    JSON.NUMINCRBY rfc $[*][-2] 10`;

  test('its log of these commands', async () => {
    const dir = temporaryDirectory();
    copyFileSync(new URL('redisjson-first-release.aof', import.meta.url), join(dir, 'appendonly.000001.aof'));
    expect(await (await serve({ dir })).call('JSON.MGET', ...KEYS, '.')).toEqual(EXPECTED);
  });

  test.each([
    ['[true,false]', 'JSON.DEL k $[?value(@)]', '[false]'],
    ['[{},2,{"a":1}]', 'JSON.DEL k $[?keys(@)␣empty␣true]', '[{"a":1}]'],
    ['[{},{"a":1}]', 'JSON.DEL k $[?keys(@)␣in␣["a"]]', '[{}]'],
    ['[0,9223372036854775807]', 'JSON.DEL k $[?@␣+␣1>0]', '[9223372036854775807]'],
    ['{"7":0,"a":0,"p":1,"q":2}', 'JSON.DEL k $["7","a"]', '{"q":2,"p":1}'],
    ['2.5', 'JSON.NUMPOWBY k $ 2.5', String(2.5 ** 2.5)],
  ])('on %s, %s, which now has another effect', async (stored, line, expected) => {
    const primary = await fakePrimary({ answerOptions: () => '-ERR Unrecognized REPLCONF option: respjson' });
    const { call } = await serve({ replicaof: primary.replicaof });
    await primary.send(['JSON.SET', 'k', '$', stored], words(line));
    expect(await call('JSON.GET', 'k')).toBe(expected);
  });

  test('its stream', async () => {
    const primary = await fakePrimary({ answerOptions: () => '-ERR Unrecognized REPLCONF option: respjson' });
    const { call } = await serve({ replicaof: primary.replicaof });
    await primary.send(...SENT.split(/\n */).map(words));
    expect(await call('JSON.MGET', ...KEYS, '.')).toEqual(EXPECTED);
  });
});

test('our own clients keep our answers, and a product beyond 2^64 is a float', async () => {
  await expectReplies(
    await serve(),
    `JSON.MSET k $ {} k $.n 9223372036854775808 k $.list [1,2,3] → OK
     JSON.MSET k $.x.y 1 j $ 2 → -ERR Path does not exist
     JSON.NUMINCRBY k $.n 1 → [9223372036854775809]
     JSON.NUMMULTBY k $.n 2 → [1.8446744073709552e19]
     JSON.DEL k $.list[0,0] → 1
     JSON.DEL k $[?unknown(@)] → -ERR invalid path`,
  );
});

test('COMMAND DOCS gives the version of RedisJSON that brought each command', async () => {
  const { call } = await serve();
  const since = async (name: string) => {
    const [, docs] = await call('COMMAND', 'DOCS', name);
    return docs[docs.indexOf('since') + 1];
  };
  expect(await Promise.all(['json.get', 'json.toggle', 'json.merge'].map(since))).toEqual(['1.0.0', '2.0.0', '2.6.0']);
});
