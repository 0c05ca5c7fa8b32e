// LangChain's vector stores: hashes with vectors, found by similarity and by filters.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FluentRedisVectorStore, Geo, Num, RedisVectorStore, Tag, Text } from '@langchain/redis';
import { createClient } from 'redis';
import { url } from './server.js';

const VOCABULARY = ['cat', 'dog', 'pet', 'car', 'road'];
const DOCUMENTS = [
  { pageContent: 'cat pet', metadata: { kind: 'animal', price: 10, note: 'soft fur', place: [-0.12, 51.5] } },
  { pageContent: 'dog pet pet', metadata: { kind: 'animal', price: 30, note: 'loud bark', place: [2.35, 48.85] } },
  { pageContent: 'car road', metadata: { kind: 'machine', price: 900, note: 'loud engine', place: [2.36, 48.86] } },
];

/** Counts of words stand in for a model. */
const embed = (text) => [...VOCABULARY.map((word) => text.split(word).length - 1), 0.1];
const embeddings = { embedQuery: async (text) => embed(text), embedDocuments: async (texts) => texts.map(embed) };
const redisClient = await createClient({ url }).connect();
const contents = (documents) => documents.map(({ pageContent }) => pageContent);

test('the plain store finds the nearest documents, and deletes them with its index', async () => {
  const store = new RedisVectorStore(embeddings, { redisClient, indexName: 'plain' });
  await store.addDocuments(
    DOCUMENTS.map(({ pageContent, metadata }) => ({ pageContent, metadata: { about: `one ${metadata.kind} here` } })),
  );
  assert.deepEqual(contents(await store.similaritySearch('cat pet', 2)), ['cat pet', 'dog pet pet']);
  const [[nearest, distance]] = await store.similaritySearchWithScore('car road', 1);
  assert.deepEqual(nearest.metadata, { about: 'one machine here' });
  assert.ok(Math.abs(distance) < 1e-5);
  assert.deepEqual(contents(await store.similaritySearch('cat', 3, ['machine'])), ['car road']);
  await store.delete({ deleteAll: true });
  assert.deepEqual(await redisClient.keys('doc:plain:*'), []);
});

test('the fluent store filters by tag, number, text and place', async () => {
  const types = { kind: 'tag', price: 'numeric', note: 'text', place: 'geo' };
  const customSchema = Object.entries(types).map(([name, type]) => ({ name, type }));
  const store = new FluentRedisVectorStore(embeddings, { redisClient, indexName: 'fluent', customSchema });
  await store.addDocuments(DOCUMENTS);
  for (const [filter, expected] of [
    [Tag('kind').eq('animal'), ['cat pet', 'dog pet pet']],
    [Tag('kind').eq('animal').and(Num('price').gt(10)), ['dog pet pet']],
    [Text('note').match('loud'), ['dog pet pet', 'car road']],
    [Geo('place').within(2.35, 48.85, 10, 'km'), ['dog pet pet', 'car road']],
  ]) {
    assert.deepEqual(contents(await store.similaritySearch('cat pet', 3, filter)), expected, String(filter));
  }
});
