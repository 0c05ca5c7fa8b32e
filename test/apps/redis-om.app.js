// Redis OM: entities as documents and as hashes, with every kind of query that it builds.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createClient } from 'redis';
import { EntityId, Repository, Schema } from 'redis-om';
import { server, url } from './server.js';

const FIELDS = {
  artist: { type: 'string' },
  title: { type: 'text', sortable: true },
  year: { type: 'number', sortable: true },
  genres: { type: 'string[]' },
  inPrint: { type: 'boolean' },
  released: { type: 'date', sortable: true },
  studio: { type: 'point' },
};

function album(artist, title, date, genres, inPrint, [longitude, latitude]) {
  const released = new Date(date);
  return { artist, title, year: released.getUTCFullYear(), genres, inPrint, released, studio: { longitude, latitude } };
}

const ALBUMS = {
  a: album('Lanterns', 'The Paper Butterfly', '2014-05-13', ['metal', 'industrial'], true, [-81.69, 41.5]),
  b: album('Lanterns', 'Beautiful Songs for Tired Children', '2010-09-28', ['metal'], false, [-81.7, 41.49]),
  c: album('The Harbour Band', 'Electric Meadow', '1996-05-06', ['rock', 'punk'], true, [-97.74, 30.27]),
  d: album('Up/Down', 'Running with Butterflies', '1980-07-25', ['rock', 'hard rock'], false, [151.2, -33.87]),
};

/** Each with the albums that it finds. */
const QUERIES = [
  [(search) => search, 'abcd'],
  [(search) => search.where('artist').eq('Up/Down'), 'd'],
  [(search) => search.where('artist').eq('The Harbour Band'), 'c'],
  [(search) => search.where('artist').not.eq('Lanterns'), 'cd'],
  [(search) => search.where('year').gt(2010), 'a'],
  [(search) => search.where('year').between(1990, 2010), 'bc'],
  [(search) => search.where('inPrint').true(), 'ac'],
  [(search) => search.where('released').before(new Date('2000-01-01')), 'cd'],
  [(search) => search.where('studio').inRadius((circle) => circle.origin(-81.69, 41.5).radius(50).miles), 'ab'],
  [(search) => search.where('genres').contains('hard rock'), 'd'],
  [(search) => search.where('genres').containsOneOf('punk', 'industrial'), 'ac'],
  [(search) => search.where('title').matches('butterfly'), 'ad'],
  [(search) => search.where('title').matches('beaut*'), 'b'],
  [(search) => search.where('title').matchesExactly('tired children'), 'b'],
  [(search) => search.where('title').matches('electrik', { fuzzyMatching: true, levenshteinDistance: 1 }), 'c'],
  [(search) => search.where('artist').eq('Lanterns').and('year').gt(2012).or('genres').contains('punk'), 'ac'],
];

const client = await createClient({ url }).connect();
const ids = (entities) => entities.map((entity) => entity[EntityId]);

for (const dataStructure of ['JSON', 'HASH']) {
  const albums = new Repository(new Schema(dataStructure, FIELDS, { dataStructure }), client);
  const found = async (query) =>
    ids(await query(albums.search()).return.all())
      .sort()
      .join('');

  test(`${dataStructure}: entities come back as they were saved`, async () => {
    await albums.createIndex();
    for (const [id, entity] of Object.entries(ALBUMS)) await albums.save(id, entity);
    assert.deepEqual(Object.fromEntries(Object.entries(await albums.fetch('a'))), ALBUMS.a);
  });

  test(`${dataStructure}: queries find them`, async () => {
    for (const [query, expected] of QUERIES) assert.equal(await found(query), expected, String(query));
  });

  test(`${dataStructure}: results are sorted, paged and counted`, async () => {
    assert.deepEqual(await albums.search().sortDescending('title').return.allIds(), [...'adcb']);
    assert.deepEqual(ids(await albums.search().sortDescending('released').return.page(1, 2)), [...'bc']);
    assert.equal((await albums.search().return.min('year')).year, 1980);
    assert.equal(await albums.search().where('genres').contains('rock').return.count(), 2);
  });

  test(`${dataStructure}: the index follows a change, a removal and an expiry`, async () => {
    await albums.save('c', { ...ALBUMS.c, year: 1900 });
    await albums.remove('b');
    await albums.expire('d', 60);
    await server.advanceTime(60_001);
    assert.equal(await found((search) => search.where('year').lt(2011)), 'c');
    assert.equal(await found((search) => search.where('year').eq(1900)), 'c');
  });
}
