import { describe, expect, test } from 'vitest';
import { randomness } from '../../support/seed.js';
import { expectReplies, serve } from '../../support/servers.js';

const SCHEMA =
  '$.name AS name TEXT $.kind AS kind TAG SORTABLE $.price AS price NUMERIC SORTABLE $.stock AS stock NUMERIC $.tags[*] AS tags TAG';
const FRUIT = [
  { name: 'red apples', kind: 'Pome', price: 3, stock: 10, tags: ['sweet', 'red'], from: 'FR,NZ' },
  { name: 'pear', kind: 'Pome', price: 5, stock: null, from: 'FR' },
  { name: 'red cherry', kind: 'Stone', price: 9, stock: 2, tags: ['red'] },
  { name: 'plum', kind: 'Stone', price: 3, from: 'NZ' },
  { name: 'fig' },
];

async function serveWith(documents: object[]) {
  const served = await serve();
  await served.call(...`FT.CREATE i ON JSON PREFIX 1 f: SCHEMA ${SCHEMA}`.split(' '));
  await served.call('JSON.MSET', ...documents.flatMap((document, i) => [`f:${i}`, '$', JSON.stringify(document)]));
  return served;
}

const numbered = (count: number) => Array.from({ length: count }, (_, i) => ({ price: i, name: `n${i}` }));

describe('FT.AGGREGATE', () => {
  test('loads, computes and filters', async () =>
    expectReplies(
      await serveWith(FRUIT),
      `
      FT.AGGREGATE i * LOAD 1 stock → [5,["stock","10"],["stock",null],["stock","2"],[],[]]
      FT.AGGREGATE i pear LOAD 5 $.from AS origin @__key @none → [1,["origin","FR","__key","f:1"]]
      FT.AGGREGATE i fig LOAD * APPLY strlen(@name) → [1,["name","fig","strlen(@name)","3","$","{\\"name\\":\\"fig\\"}"]]
      FT.AGGREGATE i * APPLY '@price * @stock' AS worth FILTER '@worth > 20' → [1,["price","3","stock","10","worth","30"]]
      FT.AGGREGATE i fig APPLY '@price + 1' AS more → [1,["more",null]]
      FT.AGGREGATE i plum APPLY @price*2 AS price APPLY @price+1 AS price → [1,["price","7"]]
      FT.AGGREGATE i * FILTER '@kind == $k' LIMIT 0 0 PARAMS 2 k Stone DIALECT 2 → [2]
      FT.AGGREGATE i apples LOAD 3 tags price stock APPLY @stock+1 AS n DIALECT 3 → [1,["tags","[\\"sweet\\",\\"red\\"]","price","3","stock","[10]","n","11"]]
      FT.AGGREGATE i 'red|cherry|fig' APPLY matched_terms() AS m VERBATIM → [3,["m",["red"]],["m",["red","cherry"]],["m",["fig"]]]
      FT.AGGREGATE i 'red|cherry' ADDSCORES SCORER DOCSCORE GROUPBY 0 REDUCE SUM 1 @__score AS s → [1,["s","2"]]
      `,
    ));

  test('reduces groups', async () =>
    expectReplies(
      await serveWith(FRUIT),
      `
      FT.AGGREGATE i * GROUPBY 1 @kind REDUCE COUNT 0 AS n REDUCE SUM 1 price AS s SORTBY 1 @kind → [3,["kind",null,"n","1","s","nan"],["kind","Pome","n","2","s","8"],["kind","Stone","n","2","s","12"]]
      FT.AGGREGATE i * GROUPBY 0 REDUCE MIN 1 @price REDUCE AVG 1 @stock AS a REDUCE STDDEV 1 @price AS d → [1,["__generated_aliasminprice","3","a","6","d","2.82842712475"]]
      FT.AGGREGATE i * GROUPBY 0 REDUCE QUANTILE 2 @price 0 AS a REDUCE QUANTILE 2 @price 0.75 AS b REDUCE QUANTILE 2 @price 1 AS c → [1,["a","3","b","5","c","9"]]
      FT.AGGREGATE i * GROUPBY 0 REDUCE TOLIST 1 @price AS l REDUCE COUNT_DISTINCT 1 @kind AS n → [1,["l",["3","5","9"],"n","2"]]
      FT.AGGREGATE i * GROUPBY 0 REDUCE FIRST_VALUE 1 @name AS a REDUCE FIRST_VALUE 4 @name BY @price DESC AS b → [1,["a","red apples","b","red cherry"]]
      FT.AGGREGATE i * LOAD 3 $.from AS f APPLY split(@f) AS c GROUPBY 2 @kind @c REDUCE SUM 1 @price AS s FILTER @c SORTBY 2 @kind @c → [3,["kind","Pome","c","FR","s","8"],["kind","Pome","c","NZ","s","3"],["kind","Stone","c","NZ","s","3"]]
      FT.AGGREGATE i * GROUPBY 1 @price REDUCE COUNT 0 AS n GROUPBY 0 REDUCE MAX 1 @n AS most → [1,["most","2"]]
      FT.AGGREGATE i * GROUPBY 0 REDUCE COLLECT 11 FIELDS 2 @name @stock SORTBY 2 @price DESC LIMIT 0 3 AS top → [1,["top",[["name","red cherry","stock","2"],["name","pear","stock",null],["name","red apples","stock","10"]]]]
      FT.AGGREGATE i * GROUPBY 0 REDUCE COLLECT 7 FIELDS 1 @kind DISTINCT LIMIT 1 1 AS k → [1,["k",[["kind","Stone"]]]]
      FT.AGGREGATE i banana GROUPBY 0 REDUCE COUNT 0 → [0]
      `,
    ));

  test('samples every row in time, and none twice', async () => {
    const { call } = await serveWith(numbered(6));
    const sample = () => call(...'FT.AGGREGATE i * GROUPBY 0 REDUCE RANDOM_SAMPLE 2 @price 3'.split(' '));
    const samples = (await Promise.all(Array.from({ length: 60 }, sample))).map((reply) => reply[1][1]);
    expect(samples.every((values) => new Set(values).size === 3)).toBe(true);
    expect(new Set(samples.flat()).size).toBe(6);
  });

  test('sorts a missing value last, and pages', async () => {
    await expectReplies(
      await serveWith(FRUIT),
      `
      FT.AGGREGATE i * SORTBY 2 @price DESC GROUPBY 0 REDUCE TOLIST 1 @__key AS k → [1,["k",["f:2","f:1","f:3","f:0","f:4"]]]
      FT.AGGREGATE i * SORTBY 1 @stock → [5,["stock",null],["stock","2"],["stock","10"],[],[]]
      FT.AGGREGATE i * LIMIT 0 1 SORTBY 2 @price DESC → [5,["price","9"]]
      FT.AGGREGATE i * SORTBY 1 @price FILTER @price>3 LIMIT 1 1 → [3,["price","9"]]
      `,
    );
    const { call } = await serveWith(numbered(30));
    const rowCount = async (steps: string) => (await call('FT.AGGREGATE', 'i', '*', ...steps.split(' '))).length - 1;
    expect(await rowCount('SORTBY 1 @price')).toBe(10);
    expect(await rowCount('SORTBY 1 @price APPLY 1 AS one LIMIT 0 25')).toBe(25);
    expect(await rowCount('SORTBY 1 @price GROUPBY 1 @price')).toBe(30);
  });

  test('agrees with a plain computation on random rows', async () => {
    const { below, pick } = randomness();
    const rows = Array.from({ length: 600 }, () => ({ kind: `k${below(9)}`, price: below(200), stock: below(4) }));
    const { call } = await serveWith(rows);
    for (let round = 0; round < 40; round++) {
      const [least, offset, count] = [below(200), below(8), 1 + below(30)];
      const keys = pick(['kind'], ['stock'], ['kind', 'stock'], ['price', 'kind']);
      const groups = new Map();
      for (const row of rows.filter(({ price }) => price >= least)) {
        const id = keys.map((key) => row[key]).join();
        groups.set(id, [...(groups.get(id) ?? []), row]);
      }
      const expected = [...groups.values()]
        .map((members) => ({ first: members[0], sum: members.reduce((sum, { price }) => sum + price, 0) }))
        .sort(
          (a, b) =>
            b.sum - a.sum ||
            keys.map((key) => (a.first[key] > b.first[key]) - (a.first[key] < b.first[key])).find(Boolean),
        )
        .map(({ first, sum }) => [...keys.flatMap((key) => [key, `${first[key]}`]), 'sum', `${sum}`]);
      const names = keys.map((key) => `@${key}`).join(' ');
      const steps = `GROUPBY ${keys.length} ${names} REDUCE SUM 1 @price AS sum SORTBY ${keys.length + 2} @sum DESC ${names}`;
      const selection = pick([`@price:[${least} inf]`], ['*', 'FILTER', `@price >= ${least}`]);
      const reply = await call('FT.AGGREGATE', 'i', ...selection, ...steps.split(' '), 'LIMIT', offset, count);
      expect(reply).toEqual([groups.size, ...expected.slice(offset, offset + count)]);
    }
  });

  test('gives collected rows as maps in RESP3', async () => {
    const client = await (await serveWith(FRUIT)).connect(3);
    const reply = await client.raw(
      ...'FT.AGGREGATE i fig LOAD 1 name GROUPBY 0 REDUCE COLLECT 2 FIELDS * AS c'.split(' '),
    );
    expect(reply).toContain('%1\r\n$1\r\nc\r\n*1\r\n%1\r\n$4\r\nname\r\n$3\r\nfig\r\n');
  });

  test('says what is wrong', async () =>
    expectReplies(
      await serveWith(FRUIT),
      `
      FT.AGGREGATE i * SORTBY 1 @prize → -Property \`prize\` not loaded nor in schema. Did you mean price?
      FT.AGGREGATE i * GROUPBY 1 @kind APPLY @price AS p → -Property \`price\` not loaded nor in pipeline
      FT.AGGREGATE i * SORTBY 1 @__score → -Property \`__score\` not loaded nor in schema. It needs ADDSCORES
      FT.AGGREGATE i * GROUPBY 1 @kind LOAD 1 @name → -LOAD must come before the first GROUPBY
      FT.AGGREGATE i * REDUCE COUNT 0 → -REDUCE must follow a GROUPBY
      FT.AGGREGATE i * GROUPBY 0 REDUCE SUMM 1 @price → -No such reducer: SUMM. Did you mean SUM?
      FT.AGGREGATE i * GROUPBY 0 REDUCE COUNT 1 @price → -Bad arguments for COUNT
      FT.AGGREGATE i * GROUPBY 0 REDUCE SUM 0 → -Bad arguments for
      FT.AGGREGATE i * GROUPBY 0 REDUCE QUANTILE 2 @price 2 → -Bad arguments for QUANTILE
      FT.AGGREGATE i * GROUPBY 1 @kind REDUCE COUNT 0 AS kind → -Property \`kind\` specified more than once
      FT.AGGREGATE i * GROUPBY 3 @kind → -Bad arguments for GROUPBY
      FT.AGGREGATE i * LIMIT -1 1 → -Bad arguments for LIMIT
      FT.AGGREGATE i * NOCONTENT → -Unknown argument \`NOCONTENT\`
      FT.AGGREGATE i * APPLY 'format("%d", 1)' AS x → -ERR format() knows only
      `,
    ));

  test('answers mutated requests with rows or a clean error', async () => {
    const { below, pick } = randomness();
    const { call } = await serveWith(FRUIT);
    const phrases = [
      'LOAD 4 $.from AS f @tags',
      'LOAD *',
      'APPLY split(@name,"e") AS f',
      'APPLY @price/0 AS price',
      'APPLY case(@stock>2,@name,@price) AS f',
      'APPLY matched_terms(1) AS kind',
      'FILTER @kind!="Pome"',
      'SORTBY 3 @f DESC @price MAX 3',
      'SORTBY 1 @kind',
      'LIMIT 1 2',
      'GROUPBY 2 @kind @f REDUCE SUM 1 @price AS price REDUCE TOLIST 1 @name AS f',
      'GROUPBY 1 @price REDUCE QUANTILE 2 @stock 0.5 AS f REDUCE FIRST_VALUE 3 @name BY @kind AS kind',
      'GROUPBY 0 REDUCE COLLECT 6 FIELDS * DISTINCT SORTBY 1 @price AS f REDUCE RANDOM_SAMPLE 2 @kind 2',
      'WITHCURSOR COUNT 1',
      'ADDSCORES DIALECT 3',
    ].map((phrase) => phrase.split(' '));
    const words = [...phrases.flat(), '', '0', '-1', '99999999999', '@', '$..*', '__proto__'];
    const request = async () => {
      const args = Array.from({ length: 1 + below(4) }, () => pick(...phrases)).flat();
      for (let edits = below(3); edits > 0; edits--) args.splice(below(args.length), below(2), pick(...words));
      let reply = await call('FT.AGGREGATE', 'i', pick('*', 'red|plum'), ...args);
      while (Array.isArray(reply[0]) && reply[1] !== 0) reply = await call('FT.CURSOR', 'READ', 'i', reply[1]);
      expect(String(reply), args.join(' ')).not.toContain('internal error');
      return Array.isArray(reply);
    };
    let answered = 0;
    for (let round = 0; round < 15; round++) {
      answered += (await Promise.all(Array.from({ length: 100 }, request))).filter(Boolean).length;
    }
    expect(answered).toBeGreaterThan(200);
  });

  test('runs the longest chain of steps, each as deep as may be, and no longer', async () => {
    const { call } = await serveWith(FRUIT);
    const step = ['APPLY', `${'abs('.repeat(100)}@price + @price - @price + 1${')'.repeat(100)}`, 'AS', 'price'];
    const steps = (count: number) => Array(count).fill(step).flat();
    expect(await call('FT.AGGREGATE', 'i', 'plum', ...steps(1024), 'TIMEOUT', 0)).toEqual([1, ['price', '1027']]);
    expect(await call('FT.AGGREGATE', 'i', 'plum', ...steps(1025))).toContain('at most 1024 steps');
  });

  test('ends at its limits of time and memory with an error and no rows', async () => {
    const { call } = await serveWith(numbered(3000));
    const slow = ['FILTER', Array(5000).fill('@price').join('+')];
    expect(await call('FT.AGGREGATE', 'i', '*', ...slow, 'TIMEOUT', 1)).toMatch(/^-Timeout limit was reached/);
    const wide = ['APPLY', 1, 'AS', 'n'.repeat(1e6)];
    expect(await call('FT.AGGREGATE', 'i', '*', ...wide, 'TIMEOUT', 1)).toMatch(/^-Timeout limit was reached/);
    const large = ['APPLY', `format("${'%s'.repeat(4)}", $p, $p, $p, @name)`, 'AS', 'x', 'GROUPBY', 0];
    const rest = [
      'REDUCE',
      'RANDOM_SAMPLE',
      2,
      '@x',
      1000,
      'PARAMS',
      2,
      'p',
      'x'.repeat(1e6),
      'DIALECT',
      2,
      'TIMEOUT',
      0,
    ];
    expect(await call('FT.AGGREGATE', 'i', '*', ...large, ...rest)).toContain('needs more than 256 MiB');
    expect(await call('FT.AGGREGATE', 'i', '*', 'LIMIT', 0, 0)).toEqual([3000]);
  });
});
