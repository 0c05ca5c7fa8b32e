// Corners that the recordings miss. Every reply is what RedisJSON 8.10 gave.
import { test } from 'vitest';
import { expectReplies, serve } from '../../support/servers.js';

test('a legacy edit that moves items answers for the last array by name, or the first by index', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"b":[1,2,3],"c":[1],"a":[1,2]} → OK
     JSON.ARRTRIM k .* 0 5 → 1
     JSON.ARRINSERT k .* 0 7 → 2
     JSON.ARRPOP k .* 0 → 7
     JSON.ARRPOP k .* → 1
     JSON.ARRAPPEND k .* 1 → 2
     JSON.SET k $ [[1,2,3],[1],[1,2]] → OK
     JSON.ARRPOP k .* → 3
     JSON.SET k $ {"3":[true,[true]],"b":[true]} → OK
     JSON.ARRINSERT k ..* 0 true → 3`,
  );
});

test('an object that is merged into a whole array replaces it', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ [1,2,3,4,5] → OK
     JSON.MERGE k $ {"a":1,"b":2} → OK
     JSON.TYPE k → object
     JSON.OBJLEN k → 2`,
  );
});

test('JSON.DEL removes members with numeric names last, and downward', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"7":0,"a":0,"p":1,"q":2} → OK
     JSON.DEL k $["7","a"] → 2
     JSON.GET k → {"p":1,"q":2}
     JSON.SET k $ {"+9007199254740992":0,"+9007199254740993":0,"p":1,"q":2} → OK
     JSON.DEL k $[?@==0] → 2
     JSON.GET k → {"p":1,"q":2}`,
  );
});

test('a power of floats has the right last digit', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"a":2.5,"b":2,"c":3} → OK
     JSON.NUMPOWBY k $.* 2.5 → [9.882117688026186,5.656854249492381,15.588457268119896]
     JSON.SET k $ {"a":2.5,"b":-2.5,"c":1.0,"d":1e300} → OK
     JSON.NUMPOWBY k $.* -4 → [0.0256,0.0256,1.0,0.0]`,
  );
});

test('EXPAND1 leaves a string as JSON text, and faulty arguments are noticed in order', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ ["s",1] → OK
     JSON.ARRINDEX k $ x y → -Couldn't parse as integer
     JSON.ARRINDEX k $ 1 y 0 1 → -Couldn't parse as integer
     JSON.GET k FORMAT → -ERR FORMAT argument is not supported on RESP2`,
  );
  const server = await serve();
  await server.call('HELLO', 3);
  await expectReplies(
    server,
    `JSON.SET k $ ["s",1] → OK
     JSON.GET k FORMAT EXPAND1 $.* → [["\\"s\\"",1]]
     JSON.ARRPOP k FORMAT EXPAND1 $ 0 → ["\\"s\\""]`,
  );
});

test('functions and relations tell matches, lists and computed values apart', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ [false,[false],{},{"a":1}] → OK
     JSON.GET k $[?value(@)] → [false,[false],{},{"a":1}]
     JSON.GET k $[?first(@)] → [[false]]
     JSON.GET k $[?value(true)] → []
     JSON.GET k $.length().value() → []
     JSON.GET k $[1].first().value() → [false]
     JSON.GET k $.keys().length() → []
     JSON.GET k '$[?keys(@) empty true]' → [{}]
     JSON.GET k '$[?keys(@) =~ "a"]' → []
     JSON.GET k '$[?keys(@) in ["a"]]' → []
     JSON.GET k '$[?@ size $..a]' → [[false],{"a":1}]
     JSON.SET k $ {"n":[3,2],"t":[true,true],"e":[]} → OK
     JSON.GET k '$[?@ size $.n[*]]' → [[3,2],[true,true]]
     JSON.GET k '$[?@ empty $.t[*]]' → [[]]`,
  );
});

test('integers that overflow in a path give a float', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ {"u":18446744073709551615,"m":-9223372036854775808} → OK
     JSON.GET k '$.u + 1' → [1.8446744073709552e19]
     JSON.GET k '$.m * 2' → [-1.8446744073709552e19]
     JSON.GET k -$.m → [9.223372036854776e18]
     JSON.GET k abs($.u) → [1.8446744073709552e19]`,
  );
});

test('a name may hold a backtick, follow a space, or lack its dot in a filter', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ [{"a\`":1,"b":2},{"b":3}] → OK
     JSON.GET k $[0].a\` → [1]
     JSON.GET k '$[0]. b' → [2]
     JSON.GET k '$[0]. length()' → [2]
     JSON.GET k $[?@b==3] → [{"b":3}]`,
  );
});

test('a filter on members passes over scalars, unless its condition can hold without the member', async () => {
  await expectReplies(
    await serve(),
    `JSON.SET k $ [2,{"a":1},{"a":2},"a"] → OK
     JSON.GET k '$..[?(@.a >= 2 && @.a)]' → [{"a":2}]
     JSON.GET k '$..[?(@.a == 1 || @ == "a")]' → [{"a":1},"a"]
     JSON.GET k '$[?(@.a != 1 || @..b)]' → [2,{"a":2},"a"]
     JSON.GET k '$[?(!@..a)]' → [2,"a"]`,
  );
});
