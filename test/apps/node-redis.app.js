// node-redis's own JSON and search commands, which build the requests and take the replies apart.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createClient } from 'redis6';
import { until, url } from './server.js';

const INDEX = 'users';
const USERS = [
  { name: 'Paul John', age: 42, city: 'London', coins: 10, taste: [1, 0] },
  { name: 'Eden Zamir', age: 29, city: 'Tel Aviv', coins: 20, taste: [0, 1] },
  { name: 'Paul Zamir', age: 35, city: 'Tel Aviv', coins: 40, taste: [0.6, 0.8] },
];
const SCHEMA = {
  '$.name': { type: 'TEXT', AS: 'name', SORTABLE: true },
  '$.city': { type: 'TAG', AS: 'city' },
  '$.age': { type: 'NUMERIC', AS: 'age' },
  '$.coins': { type: 'NUMERIC', AS: 'coins' },
  '$.taste': { type: 'VECTOR', AS: 'taste', ALGORITHM: 'FLAT', TYPE: 'FLOAT32', DIM: 2, DISTANCE_METRIC: 'L2' },
};

const client = await createClient({ url }).connect();
for (const [id, user] of USERS.entries()) await client.json.set(`user:${id}`, '$', user);
await client.ft.create(INDEX, SCHEMA, { ON: 'JSON', PREFIX: 'user:' });
await until(async () => Number((await client.ft.info(INDEX)).num_docs) === USERS.length);

const ids = async (query, options) => (await client.ft.search(INDEX, query, options)).documents.map(({ id }) => id);
const rows = async (options) => (await client.ft.aggregate(INDEX, '*', options)).results.map((row) => ({ ...row }));

test('an index is listed, and cannot be made twice', async () => {
  assert.deepEqual([...(await client.ft._list())], [INDEX]);
  await assert.rejects(client.ft.create(INDEX, SCHEMA, { ON: 'JSON' }), /Index already exists/);
});

test('documents are found by text, tag, range and vector', async () => {
  const { documents } = await client.ft.search(INDEX, 'Paul @age:[30 40]');
  assert.deepEqual(
    documents.map(({ value }) => ({ ...value })),
    [USERS[2]],
  );
  assert.deepEqual(await ids('@city:{Tel Aviv}', { SORTBY: { BY: 'age', DIRECTION: 'DESC' } }), ['user:2', 'user:1']);
  assert.deepEqual(await ids('@age:[$least +inf]', { PARAMS: { least: 40 } }), ['user:0']);
  const PARAMS = { wanted: Buffer.from(Float32Array.of(0, 1).buffer) };
  assert.deepEqual(await ids('*=>[KNN 2 @taste $wanted AS d]', { PARAMS, SORTBY: 'd' }), ['user:1', 'user:2']);
});

test('aggregations group, compute and filter', async () => {
  const REDUCE = [
    { type: 'AVG', property: '@age', AS: 'age' },
    { type: 'SUM', property: '@coins', AS: 'coins' },
  ];
  const byCity = [
    { type: 'GROUPBY', properties: '@city', REDUCE },
    { type: 'SORTBY', BY: '@age' },
  ];
  assert.deepEqual(await rows({ STEPS: byCity }), [
    { city: 'Tel Aviv', age: '32', coins: '60' },
    { city: 'London', age: '42', coins: '10' },
  ]);
  const doubled = [
    { type: 'APPLY', expression: '@age * 2', AS: 'twice' },
    { type: 'FILTER', expression: '@twice > 80' },
  ];
  assert.deepEqual(await rows({ LOAD: ['@age'], STEPS: doubled }), [{ age: '42', twice: '84' }]);
});

test('a script changes a document and finds it by its new value', async () => {
  const script = `
    redis.call('JSON.NUMINCRBY', KEYS[1], '$.age', 50)
    return redis.call('FT.SEARCH', ARGV[1], '@age:[79 79]', 'NOCONTENT')`;
  assert.deepEqual(await client.eval(script, { keys: ['user:1'], arguments: [INDEX] }), [1, 'user:1']);
});

test('an index is dropped with its documents', async () => {
  await client.ft.dropIndex(INDEX, { DD: true });
  assert.equal(await client.dbSize(), 0);
});
