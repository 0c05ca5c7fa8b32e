// Random documents, and what an index should make of them. It is written from the manual, and shares no code with src/.
import { stem } from 'porter2';

export const WORDS = 'run runs running runner bike bikes biking red green city cities café x9 the and'.split(' ');
export const STOP_WORDS = ['the', 'and'];
export const TAGS = ['red', 'Red', 'green', 'dark red', 'a-b', 'été', '42'];
export const NUMBERS = [-4, -0.5, 0, 1, 2, 3, 4, 5.25, 7, 9, 1700000000001];

const FIELDS = {
  id: 'NUMERIC SORTABLE',
  n: 'NUMERIC INDEXMISSING',
  ns: 'NUMERIC',
  tag: 'TAG INDEXMISSING SORTABLE UNF',
  tags: 'TAG',
  title: 'TEXT WEIGHT 2',
  body: 'TEXT NOSTEM',
  at: 'GEO',
  v: 'VECTOR FLAT 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2',
};
export const FIELD_NAMES = Object.keys(FIELDS);

const jsonSchema = Object.entries(FIELDS).map(
  ([name, type]) => `$.${name}${name.endsWith('s') ? '[*]' : ''} AS ${name} ${type}`,
);
const hashSchema = Object.entries(FIELDS).map((field) => field.join(' '));

export const INDEXES = [
  {
    name: 'json',
    type: 'json',
    options: 'ON JSON PREFIX 1 d:',
    schema: jsonSchema,
    covers: (key) => key.startsWith('d:'),
  },
  {
    name: 'hash',
    type: 'hash',
    options: 'ON HASH PREFIX 1 d:',
    schema: hashSchema,
    covers: (key) => key.startsWith('d:'),
  },
  {
    name: 'filtered',
    type: 'json',
    options: 'ON JSON PREFIX 2 d: e: FILTER @n>1',
    schema: jsonSchema,
    covers: (key, { n }) => /^[de]:/.test(key) && n > 1,
  },
];

export function valueMakers({ below, pick, fraction }) {
  const some = (most: number, make: () => unknown) => Array.from({ length: below(most + 1) }, make);
  const text = () => [pick(...WORDS), ...some(5, () => pick(' ', ', ', '-') + pick(...WORDS, 'Bike', 'RED'))].join('');
  let lastId = 0;
  return {
    id: () => ++lastId,
    n: () => pick(...NUMBERS),
    ns: () => some(3, () => pick(...NUMBERS)),
    tag: () => pick(...TAGS),
    tags: () => some(3, () => pick(...TAGS)),
    title: text,
    body: text,
    at: () => `${(2 + below(10) / 10).toFixed(1)},${(48 + below(10) / 10).toFixed(1)}`,
    v: () => [Math.fround(fraction()), Math.fround(fraction())],
  };
}

/** Values that put a document out of every index. */
export const WRONG_VALUES = { n: 'many', at: 'nowhere', v: [1, 2, 3] };

export function isValid(document): boolean {
  return Object.entries(WRONG_VALUES).every(([name, wrong]) => String(document[name]) !== String(wrong));
}

export function hashValueOf(name: string, value) {
  return name === 'v' ? Buffer.from(Float32Array.from(value).buffer) : String(value);
}

export function wordsOf(text: string | null | undefined): string[] {
  return (text ?? '')
    .toLowerCase()
    .split(/[ ,-]+/)
    .filter((word) => word && !STOP_WORDS.includes(word));
}

export function termsOf(document, field: 'title' | 'body'): string[] {
  const words = wordsOf(document[field]);
  const stemmed = field === 'title' ? words.filter((word) => Buffer.byteLength(word) >= 4 && stem(word) !== word) : [];
  return [...words, ...stemmed.map((word) => `+${stem(word)}`)];
}
