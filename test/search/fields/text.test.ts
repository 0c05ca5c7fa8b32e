// Scores and matches of text against their definition, where postings alone cannot tell: several languages,
// more fields than a mask has bits, and more kinds of posting than there are codes.
import { expect, test } from 'vitest';
import { stemOf } from '../../../src/search/text/stemmers.js';
import { keysOf, storeMany, words } from '../../commands/search/support.js';
import { randomness } from '../../support/seed.js';
import { serve } from '../../support/servers.js';

const WORDS = words('run runs running runner cat cats connect connected connection connections cheval chevaux haus');
const FIELDS = Array.from({ length: 34 }, (_, i) => ({
  name: `f${i}`,
  weight: 1 + (i % 5) * 7,
  isStemmed: i % 4 !== 3,
}));

function termsOf(document) {
  const terms = new Map<string, { frequency: number; fields: Set<object> }>();
  const add = (term: string, field: object, weight: number) => {
    const entry = terms.get(term) ?? terms.set(term, { frequency: 0, fields: new Set() }).get(term);
    entry.frequency += weight;
    entry.fields.add(field);
  };
  let length = 0;
  for (const field of FIELDS) {
    for (const word of document[field.name]?.split(' ') ?? []) {
      const stem = word.length < 4 || !field.isStemmed ? word : stemOf(word, document.language);
      length += field.weight;
      add(word, field, field.weight);
      if (stem !== word) add(`+${stem}`, field, 1);
    }
  }
  return { terms, length };
}

/** The score of each matching key for one word. */
function scoresOf(model: Map<string, ReturnType<typeof termsOf>>, word: string, language, scope: typeof FIELDS) {
  const documents = [...model.values()];
  const meanLength = documents.reduce((sum, { length }) => sum + length, 0) / model.size;
  const stem = stemOf(word, language);
  const scores = new Map<string, number>();
  for (const term of new Set([word, `+${stem}`, stem])) {
    const count = documents.filter(({ terms }) => terms.has(term)).length;
    const rarity = Math.log(1 + (model.size - count + 0.5) / (count + 0.5));
    const fields = scope.filter(({ isStemmed }) => isStemmed || term === word || scope === FIELDS);
    for (const [key, { terms, length }] of model) {
      const entry = terms.get(term);
      if (!fields.some((field) => entry?.fields.has(field))) continue;
      const score = (rarity * entry.frequency * 2.2) / (entry.frequency + 1.2 * (0.25 + (0.75 * length) / meanLength));
      scores.set(key, (scores.get(key) ?? 0) + score);
    }
  }
  return scores;
}

test('a phrase matches where its words stand side by side, through rewrites', async () => {
  const { below, pick } = randomness(1);
  const served = await serve();
  await served.call(...words('FT.CREATE i ON JSON SCHEMA $.a AS a TEXT $.b AS b TEXT'));
  const text = (length: number) => Array.from({ length }, () => pick(...WORDS)).join(' ');
  const documents = Array.from({ length: 400 }, () => ({ a: text(3), b: [text(6), text(2)] }));
  for (let round = 0; round < 3; round++) {
    await storeMany(served, documents.length, (i) =>
      Object.assign(documents[i], below(2) ? { a: text(1 + below(4)) } : {}),
    );
    for (let i = 0; i < 30; i++) {
      const [phrase, field] = [text(2 + below(2)), pick('', '@b:')];
      const runsOf = ({ a, b }) => [field ? b[0] : `${a} ${b[0]}`, b[1]];
      const keys = documents.flatMap((document, n) =>
        runsOf(document).some((run) => ` ${run} `.includes(` ${phrase} `)) ? [`d:${n}`] : [],
      );
      expect(await keysOf(served, 'i', `${field}"${phrase}"`), field + phrase).toEqual(keys.sort());
    }
  }
});

test('words match and score as defined, through rewrites, and leave nothing behind', async () => {
  const { below, pick } = randomness();
  const { call, server } = await serve();
  const schema = FIELDS.map(
    ({ name, weight, isStemmed }) => `$.${name} AS ${name} TEXT WEIGHT ${weight} ${isStemmed ? '' : 'NOSTEM'}`,
  );
  await call(...words(`FT.CREATE i ON JSON LANGUAGE_FIELD $.language SCHEMA ${schema.join(' ')}`));
  const text = () => Array.from({ length: 1 + below(4) }, () => pick(...WORDS)).join(' ');
  const language = () => pick('english', 'english', 'english', 'french');
  const stored = new Map<string, object>();
  const model = new Map();
  for (let round = 0; round < 4; round++) {
    const writes = Array.from({ length: 300 }, () => {
      const key = `d:${below(500)}`;
      const document = { ...(below(2) ? stored.get(key) : {}), language: language() };
      for (let i = below(8); i > 0; i--) document[pick(...FIELDS).name] = text();
      stored.set(key, document);
      model.set(key, termsOf(document));
      return call('JSON.SET', key, '$', JSON.stringify(document));
    });
    await Promise.all(writes);
    for (let i = 0; i < 25; i++) {
      const tongue = language();
      const clauses = Array.from({ length: 1 + below(2) }, () => {
        const scope = below(3) ? [pick(...FIELDS), pick(...FIELDS.slice(28))] : FIELDS;
        const word = pick(...WORDS);
        const query = scope === FIELDS ? word : `@${scope.map(({ name }) => name).join('|')}:${word}`;
        return { query, scores: scoresOf(model, word, tongue, scope) };
      });
      const isUnion = below(2) === 0;
      const query = clauses.map((clause) => clause.query).join(isUnion ? ' | ' : ' ');
      const [, ...rows] = await call(
        'FT.SEARCH',
        'i',
        query,
        ...words(`NOCONTENT WITHSCORES LIMIT 0 999 DIALECT 2 LANGUAGE ${tongue}`),
      );
      const keys = [...model.keys()].filter((key) =>
        clauses[isUnion ? 'some' : 'every'](({ scores }) => scores.has(key)),
      );
      expect(rows.filter((_, at) => at % 2 === 0).sort(), query).toEqual(keys.sort());
      const wanted = (key: string) => clauses.reduce((sum, { scores }) => sum + (scores.get(key) ?? 0), 0);
      expect(
        keys.filter((key) => Math.abs(rows[rows.indexOf(key) + 1] - wanted(key)) > 1e-6),
        query,
      ).toEqual([]);
    }
  }
  const { text: index, memory } = server.instance.search.find('i');
  expect(index.codes.codeFor(Int32Array.of(123, 1, 0, 0, 0), 0), 'the codes have run out').toBe(2047);
  await call('DEL', ...model.keys());
  expect([index.vocabulary.size, index.totalLength, memory.usedBytes, memory.records.usedBytes]).toEqual([0, 0, 0, 0]);
});
