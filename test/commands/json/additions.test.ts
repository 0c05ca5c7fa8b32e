// What the recordings of RedisJSON cannot cover: the additions, and all-or-nothing writes.
import { expect, test } from 'vitest';
import { expectReplies, serve } from '../../support/servers.js';

test('JSON.SET sets an expiry together with the write, and only then', async () => {
  const server = await serve();
  await expectReplies(
    server,
    `JSON.SET k $ {"a":1} EX 1000 → OK
     JSON.SET k $.a 2 NX PXAT 4102444800123 → null
     JSON.SET k $.a { PXAT 4102444800123 → -EOF
     JSON.SET k $.a 2 EX 0 → -ERR invalid expire time in 'json.set' command
     JSON.SET k $.a 2 EX 1.5 → -ERR value is not an integer
     JSON.SET k $.a 2 EX 1 PX 1 → -ERR syntax error
     JSON.GET k → {"a":1}`,
  );
  expect(await server.call('TTL', 'k')).toBeOneOf(Array.from({ length: 101 }, (_, i) => 900 + i));
  await expectReplies(
    server,
    `JSON.SET k $.a 2 XX EXAT 4102444800 → OK
     JSON.SET k $ [] → OK
     PEXPIRETIME k → 4102444800000
     JSON.SET k $ 1 PXAT 1 → OK
     EXISTS k → 0`,
  );
});

test('MKPATH creates the key and missing parents', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $.a.b.c 1 MKPATH → OK
     JSON.NUMINCRBY k $.a.hits.today 2 MKPATH → [2]
     JSON.NUMINCRBY k .a.hits.today 0.5 mkpath → 2.5
     JSON.ARRAPPEND k $.log.lines 1 "MKPATH" MKPATH → [2]
     JSON.MERGE k $.m.n {"x":null} MKPATH → OK
     JSON.MERGE k $.a {"b":null} MKPATH → OK
     JSON.GET k → {"a":{"hits":{"today":2.5}},"log":{"lines":[1,"MKPATH"]},"m":{"n":{"x":null}}}
     JSON.NUMINCRBY number $ 5 MKPATH → [5]
     JSON.ARRAPPEND list $ 5 MKPATH → [1]
     JSON.MGET number list . → ["5","[5]"]`,
  );
});

test('MKPATH creates trailing names under every match, and obeys NX and XX', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"items":[{"n":1},{"n":2,"seen":0}]} → OK
     JSON.SET k $.items[*].seen true XX MKPATH → OK
     JSON.SET k $.items[*].seen false NX MKPATH → OK
     JSON.SET k $.items[*].seen 1 NX MKPATH → null
     JSON.NUMINCRBY k $.items[?(!@.meta&&@.n==2)].meta.count 1 MKPATH → [1]
     JSON.GET k → {"items":[{"n":1,"seen":false},{"n":2,"seen":true,"meta":{"count":1}}]}
     JSON.SET none $.items[*].seen true MKPATH → null
     JSON.SET none $.a 1 XX MKPATH → null
     EXISTS none → 0`,
  );
});

test('MKPATH replaces nothing, and a failure creates nothing', async () => {
  const document = '{"items":[{},{"a":{"b":9223372036854775807}},{"a":null}],"s":"x"}';
  await expectReplies(
    await serve(),
    `JSON.SET k $ ${document} → OK
     JSON.SET k $.items[*].a.b 1 MKPATH → -ERR MKPATH: a value that is not an object is in the way
     JSON.SET k $.s.t 1 MKPATH → -ERR MKPATH
     JSON.SET k $.items[7].a 1 MKPATH → -ERR array index out of range
     JSON.NUMINCRBY k $.items[:2].a.b 1 MKPATH → -ERR numeric overflow
     JSON.NUMINCRBY k $.new "1" MKPATH → -bad input number
     JSON.SET k $${'.d'.repeat(127)} [] MKPATH → -ERR recursion limit exceeded
     JSON.ARRAPPEND k $.s 1 MKPATH → [null]
     JSON.GET k → ${document}
     JSON.NUMINCRBY none $.a x MKPATH → -ERR expected value
     EXISTS none → 0`,
  );
});

test('JSON.PATCH applies at each match, or names the operation that failed and changes nothing', async () => {
  const bump =
    '[{"op":"remove","path":"/x"},{"op":"test","path":"/v","value":1.0},{"op":"add","path":"/a~1b","value":[]}]';
  await expectReplies(
    await serve(),
    `JSON.SET k $ [{"x":0,"v":1,"y":2},{"x":0,"v":2}] → OK
     JSON.PATCH k $[*] ${bump} → -ERR patch operation 1 failed: the value differs
     JSON.GET k → [{"x":0,"v":1,"y":2},{"x":0,"v":2}]
     JSON.PATCH k $[0,0] ${bump} → OK
     JSON.GET k → [{"y":2,"v":1,"a/b":[]},{"x":0,"v":2}]
     JSON.PATCH k $ [{"op":"move","from":"/0","path":"/0/z"}] → -ERR patch operation 0 failed: a value cannot move into itself
     JSON.PATCH k $ [{"op":"add","path":"/-","value":1},{"op":"frob"}] → -ERR patch operation 1 failed: "op"
     JSON.PATCH k $ {} → -ERR the patch must be an array
     JSON.PATCH k $.none [] → -ERR Path does not exist
     JSON.PATCH none $ [] → -ERR could not perform this operation on a key that doesn't exist`,
  );
});

test('a patch cannot nest a document too deep, nor double it without end', async () => {
  const { call } = await serve();
  const copies = (count: number, path: string) => JSON.stringify(new Array(count).fill({ op: 'copy', from: '', path }));
  await call('JSON.SET', 'k', '$', '["0123456789"]');
  expect(await call('JSON.PATCH', 'k', '$', copies(200, '/0'))).toMatch(/^-ERR .*(too much work|512 MiB)/);
  await call('JSON.SET', 'k', '$', '{}');
  expect(await call('JSON.PATCH', 'k', '$', copies(200, '/a'))).toBe(
    '-ERR patch operation 126 failed: recursion limit exceeded',
  );
  expect(await call('JSON.GET', 'k')).toBe('{}');
});

test('JSON.PICK keeps names, nesting and order, and closes gaps', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"z":1,"list":[{"a":1,"b":2},{"b":3},{"a":4.0}],"o":{"p":{"q":1},"r":2}} → OK
     JSON.PICK k $.o.p.q $.list[*].a .z → {"z":1,"list":[{"a":1},{"a":4.0}],"o":{"p":{"q":1}}}
     JSON.PICK k $.list[2,0].a $.list[0] → {"list":[{"a":1,"b":2},{"a":4.0}]}
     JSON.PICK k $..q $.o → {"o":{"p":{"q":1},"r":2}}
     JSON.PICK k $.none → {}
     JSON.PICK none $ → null
     JSON.SET n $ 5 → OK
     JSON.PICK n $ → 5
     JSON.PICK n $.a → null`,
  );
});

test('matches within matches are edited from the inside out', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"a":[[1,2],[3]]} → OK
     JSON.ARRINSERT k $..* 0 0 → [3,3,2,null,null,null]
     JSON.GET k → {"a":[0,[0,1,2],[0,3]]}
     JSON.ARRPOP k $..[?@[0]==0] → ["[0]","2","3"]
     JSON.SET k $..* [[7]] → OK
     JSON.GET k → {"a":[[7]]}
     JSON.MSET k $..* 1 → OK
     JSON.GET k → {"a":1}`,
  );
});

test('integers stay exact to 64 bits', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ [9007199254740991,18446744073709551614,2,-9007199254740991] → OK
     JSON.NUMINCRBY k $[0,0,1] 1 → [9007199254740992,9007199254740993,18446744073709551615]
     JSON.NUMINCRBY k $[1] 1 → [1.8446744073709552e19]
     JSON.NUMPOWBY k $[2] -1 → -ERR numeric overflow
     JSON.NUMPOWBY k $[2] 63 → -ERR numeric overflow
     JSON.NUMPOWBY k $[2] 62 → [4611686018427387904]
     JSON.GET k $[?@==9007199254740992] $[?@<-1] → {"$[?@==9007199254740992]":[],"$[?@<-1]":[-9007199254740991]}`,
  );
});
