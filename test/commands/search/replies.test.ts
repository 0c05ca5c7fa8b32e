// The expected replies are RediSearch 8.0.2's, but for the count that leads an aggregation's rows.
import { expect, test } from 'vitest';
import { expectReplies, serve } from '../../support/servers.js';

test('a parameter or a quoted tag loses a backslash before punctuation, and keeps any other', async () =>
  expectReplies(
    await serve(),
    String.raw`
    FT.CREATE i SCHEMA g TAG t TEXT → OK
    HSET a g a\b t x\-y → 2
    HSET b g ab → 1
    HSET c g a-b → 1
    FT.SEARCH i @g:{$p} NOCONTENT DIALECT 2 PARAMS 2 p a\-b → [1,"c"]
    FT.SEARCH i @g:{$p} NOCONTENT DIALECT 2 PARAMS 2 p a-b → [1,"c"]
    FT.SEARCH i @g:{$p} NOCONTENT DIALECT 2 PARAMS 2 p a\b → [1,"a"]
    FT.SEARCH i @g:{$p} NOCONTENT DIALECT 2 PARAMS 2 p a\\b → [1,"a"]
    FT.SEARCH i @g:{"a\b"} NOCONTENT DIALECT 2 → [1,"a"]
    FT.SEARCH i @t:$p NOCONTENT DIALECT 2 PARAMS 2 p x\-y → [1,"a"]
    `,
  ));

test('a circle at a pole is empty', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA at GEO → OK
    FT.SEARCH i '@at:[2.35 89 1 km]' → [0]
    FT.SEARCH i '@at:[200 48 1 km]' → -Invalid GeoFilter lat/lon
    `,
  ));

test('RETURN gives a SORTABLE field as the document has it, and knows __key', async () =>
  expectReplies(
    await serve(),
    String.raw`
    FT.CREATE i ON JSON SCHEMA $.a AS a TAG SORTABLE $.b AS b TAG SORTABLE $.n AS n NUMERIC → OK
    JSON.MSET k $ {"a":["B","a"],"b":true,"n":0.1} l $ {"a":null,"b":false,"n":1e-7} → OK
    FT.SEARCH i * RETURN 2 a b SORTBY b → [2,"l",["b","0","a",null],"k",["b","1","a","[\"B\",\"a\"]"]]
    FT.SEARCH i * RETURN 1 __key SORTBY b EXPANDER SBSTEM → [2,"l",["__key","l"],"k",["__key","k"]]
    FT.SEARCH i * NOCONTENT SORTBY n WITHSORTKEYS → [2,"l","#9.9999999999999995e-08","k","#0.10000000000000001"]
    `,
  ));

test('TF-IDF counts the distance between the forms of a word, and is 0 without words', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA t TEXT n NUMERIC → OK
    HSET a t 'frame red blue green framed' → 1
    HSET b n 1 → 1
    FT.SEARCH i frame NOCONTENT WITHSCORES SCORER TFIDF → [1,"a","1"]
    FT.SEARCH i * NOCONTENT WITHSCORES SCORER TFIDF → [2,"a","1","b","0"]
    `,
  ));

test('TF-IDF takes no distance to a form of the word that stands only outside the wanted field', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA title TEXT body TEXT → OK
    HSET k title run body 'x y running' → 2
    FT.SEARCH i @title:run NOCONTENT WITHSCORES SCORER TFIDF → [1,"k","1"]
    `,
  ));

test('TF-IDF takes a union as its one word if the index lacks the others', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA t TEXT → OK
    HSET k t 'run x running' → 1
    FT.SEARCH i run|fox NOCONTENT WITHSCORES SCORER TFIDF → [1,"k","1"]
    HSET l t fox → 1
    FT.SEARCH i run|fox NOCONTENT WITHSCORES SCORER TFIDF → [2,"k","4","l","2"]
    `,
  ));

test('the later of MAX and LIMIT gives the count, and a sort may have no property', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i ON JSON SCHEMA $.n AS n NUMERIC SORTABLE → OK
    JSON.MSET a $ {"n":4} b $ {"n":3} c $ {"n":2} d $ {"n":1} → OK
    FT.AGGREGATE i * SORTBY 1 @n MAX 2 LIMIT 1 3 → [4,["n","2"],["n","3"],["n","4"]]
    FT.AGGREGATE i * LIMIT 1 3 SORTBY 1 @n MAX 2 → [4,["n","2"],["n","3"]]
    FT.AGGREGATE i * LOAD 1 n SORTBY 0 MAX 2 → [4,["n","4"],["n","3"]]
    `,
  ));

test('a deviation of no numbers is 0, and a tie is printed with the even digit', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA t TEXT → OK
    HSET a t x → 1
    FT.AGGREGATE i * GROUPBY 0 REDUCE STDDEV 1 @t AS d → [1,["d","0"]]
    FT.AGGREGATE i * APPLY 212500000002.5 AS x APPLY 212500000003.5 AS y → [1,["x","212500000002","y","212500000004"]]
    `,
  ));

test("an aggregation takes KNN's rows nearest first", async () => {
  const { call } = await serve();
  await call(...'FT.CREATE i ON JSON SCHEMA $.v AS v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2'.split(' '));
  for (const x of [3, 1, 2, 0]) await call('JSON.SET', `k${x}`, '$', `{"v":[${x}]}`);
  const distances = async (...steps: unknown[]) => {
    const params = ['PARAMS', 2, 'q', Buffer.alloc(4), 'DIALECT', 2];
    const [, ...rows] = await call('FT.AGGREGATE', 'i', '*=>[KNN 3 @v $q AS d]', ...steps, ...params);
    return rows.map(([, distance]) => distance);
  };
  expect(await distances()).toEqual(['0', '1', '4']);
  expect(await distances('LIMIT', 0, 2)).toEqual(['0', '1']);
});

test('a filter of stop words leaves KNN all documents', async () => {
  const { call } = await serve();
  await call(...'FT.CREATE i SCHEMA t TEXT v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2'.split(' '));
  await call('HSET', 'k', 't', 'fox', 'v', Buffer.alloc(4));
  const options = ['NOCONTENT', 'PARAMS', 2, 'q', Buffer.alloc(4), 'DIALECT', 2];
  expect(await call('FT.SEARCH', 'i', '(the)=>[KNN 1 @v $q]', ...options)).toEqual([1, 'k']);
});

test('FT.CONFIG GET gives a value as a bulk string', async () => {
  const client = await (await serve()).connect(2);
  expect(await client.raw('FT.CONFIG', 'GET', 'MINPREFIX')).toBe('*1\r\n*2\r\n+MINPREFIX\r\n$1\r\n2\r\n');
});

test('FT.CREATE takes ASYNC', async () =>
  expectReplies(
    await serve(),
    `
    HSET k t fox → 1
    FT.CREATE i ASYNC SCHEMA t TEXT → OK
    FT.SEARCH i fox NOCONTENT → [1,"k"]
    `,
  ));

test('a summary prefers rare terms, and takes its context from the matches that it leaves out', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA t TEXT n NUMERIC → OK
    HSET a t 'red b c d e f g h i j k fox l m' n 1 → 2
    HSET b t red → 1
    HSET c t red → 1
    FT.SEARCH i 'red fox' RETURN 1 t SUMMARIZE FRAGS 1 LEN 2 → [1,"a",["t","j k fox l... "]]
    FT.SEARCH i 'red fox' RETURN 1 t SUMMARIZE FRAGS 1 LEN 20 → [1,"a",["t","b c d e f g h i j k fox l... "]]
    HSET a t 'x red b c d e f g h i j k fox l m' → 0
    FT.SEARCH i 'red fox' RETURN 1 t SUMMARIZE FRAGS 1 LEN 20 → [1,"a",["t","red b c d e f g h i j k fox l... "]]
    `,
  ));

test('the fields to highlight come first, after the one that is sorted by', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA a TEXT b TEXT n NUMERIC → OK
    HSET k a red n 1 b red → 3
    FT.SEARCH i red HIGHLIGHT FIELDS 1 b → [1,"k",["b","<b>red</b>","a","red","n","1"]]
    FT.SEARCH i red HIGHLIGHT FIELDS 1 b SORTBY n → [1,"k",["n","1","b","<b>red</b>","a","red"]]
    FT.SEARCH i red RETURN 3 n a b HIGHLIGHT FIELDS 1 b → [1,"k",["b","<b>red</b>","n","1","a","red"]]
    FT.SEARCH i red RETURN 1 a HIGHLIGHT FIELDS 1 b → [1,"k",["a","red"]]
    `,
  ));

test('a document has the words marked of those clauses that it matches', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i SCHEMA t TEXT n NUMERIC → OK
    HSET a t 'red fox' n 1 → 2
    HSET b t 'red hen' n 2 → 2
    FT.SEARCH i '(red fox)|hen' RETURN 1 t HIGHLIGHT TAGS < > SORTBY n DIALECT 2 → [2,"a",["t","<red> <fox>"],"b",["t","red <hen>"]]
    FT.SEARCH i 'red ~"fox red"' RETURN 1 t HIGHLIGHT TAGS < > SORTBY n DIALECT 2 → [2,"a",["t","<red> fox"],"b",["t","<red> hen"]]
    FT.SEARCH i '(red @n:[2 2])|fox' RETURN 1 t HIGHLIGHT TAGS < > SORTBY n DESC DIALECT 2 → [2,"b",["t","<red> hen"],"a",["t","red <fox>"]]
    `,
  ));
