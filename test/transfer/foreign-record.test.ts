import { expect, test } from 'vitest';
import { contentOf, serve } from '../support/servers.js';
import { importLines, itemsIn, store } from './in-process.js';

const IN_2100 = 4102444800000;
const SAVED = [
  '{"db":0,"key":"h","ttl":-1,"type":"hash","value":{"a":"1","n":2},"size":4}',
  '{"db":1,"key":"l","ttl":-1,"type":"list","value":["a","a"],"size":2}',
  '{"key":"z","ttl":-1,"type":"zset","value":[["a","1.5"],["b",2.0]]}',
  '{"key":"y","ttl":-1,"type":"ZSET","value":[{"score":1,"value":"a"}]}',
  `{"key":"j","type":"ReJSON-RL","ttl":${IN_2100},"value":"{\\"n\\":1.0}"}`,
  '{"key":"k","type":"json","ttl":null,"value":{"n":2}}',
];

test.each([
  ['a.jsonl', SAVED.join('\n')],
  ['a.json', `[\n${SAVED.join(',\n')}\n]`],
])("another tool's %s is restored", async (name, content) => {
  const server = await serve();
  expect(await store(itemsIn(name, content), server)).toEqual([]);
  expect(await contentOf(server, 2)).toEqual({
    '0 h': [
      'hash',
      [
        ['a', '1'],
        ['n', '2'],
      ],
      -1,
    ],
    '1 l': ['list', ['a', 'a'], -1],
    '0 z': ['zset', ['a', 1.5, 'b', 2], -1],
    '0 y': ['zset', ['a', 1], -1],
    '0 j': ['ReJSON-RL', '{"n":1.0}', IN_2100],
    '0 k': ['ReJSON-RL', '{"n":2}', -1],
  });
});

test('a ttl without a unit is read as seconds, and that is said once', async () => {
  const server = await serve();
  const lines = ['"a","ttl":90000', '"b","ttl":90000', '"c","pttl":90000000'].map(
    (rest) => `{"type":"string","value":"v","key":${rest}}`,
  );
  expect(await importLines(server, lines)).toEqual(['note: a.jsonl: "ttl" has no unit, and is read as seconds']);
  for (const key of 'abc') expect(Math.round((await server.call('TTL', key)) / 3600)).toBe(25);
});

test('what is not restored is never stored in silence', async () => {
  const server = await serve();
  expect(await store(itemsIn('a.jsonl', SAVED.join('\n'), { keyField: 'key' }), server)).toEqual([
    expect.stringMatching(/^note: .*not restored: leave out --key-field$/),
  ]);
  const extra = '{"key":"e","type":"string","ttl":-1,"value":"v","owner":"me"}';
  expect(await store(itemsIn('one.json', extra), server)).toEqual([
    expect.stringMatching(/^note: .*"owner" is not understood/),
  ]);
  expect(await store(itemsIn('wrapped.json', `{"keys":[${SAVED}]}`), server)).toEqual([
    expect.stringMatching(/^note: .*give --records '\$.keys'$/),
  ]);
  const lines = [
    extra,
    '{"key":"t","type":"TSDB-TYPE","ttl":-1,"value":[]}',
    '{"key":"s","type":"stream","ttl":-1,"value":[]}',
  ];
  expect(await importLines(server, lines)).toEqual([
    expect.stringContaining('the member "owner" is not understood'),
    expect.stringContaining('the type "TSDB-TYPE" is not supported'),
    expect.stringContaining('a stream, as respjson export writes it'),
  ]);
  expect(await server.call('EXISTS', 'e', 't', 's')).toBe(0);
});
