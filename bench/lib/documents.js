// The documents of the benchmarks. RedisJSON's own are used where ../shared has them, and ours of the same shape otherwise.
import { existsSync, readFileSync } from 'node:fs';

const SHARED = new URL('../../../shared/data/documents/', import.meta.url);
export const USES_SHARED = existsSync(SHARED);

export const token = (n) => (Math.imul(n, 2654435761) >>> 0).toString(36);
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const fields = (count, make) => Object.fromEntries(times(count, make));
const sentence = (seed, words) => times(words, (i) => token(seed * 31 + i)).join(' ');

function tree(counter, depth) {
  const uid = counter.next++;
  const sizes = fields(9, (i) => [`size${i}`, i % 3 ? (uid * i) % 500 : Math.sin(uid + i) * 1000]);
  return {
    uid,
    ...sizes,
    MD5ModelUID: token(uid),
    ...(depth > 0 && { childrens: times(6, () => tree(counter, depth - 1)) }),
  };
}

const part = (n) => ({ sclr: n, str: 'e', arr: [4, 5, 6, { sclr: n + 10, str: 'f' }] });
const review = (n) => ({
  rating: 1 + (n % 5),
  text: sentence(n, 20),
  ...fields(9, (i) => [`review_link_${i}`, `http://example.com/${sentence(n + i, 6)}`]),
});
const OWN = {
  'pass-100': () => ({ sclr: 0, str: 'b', sub_doc: part(10), array_of_docs: [-1, part(11), part(12), -2] }),
  'pass-json-parser-0000': () => ({
    'web-app': {
      servlet: times(5, (n) => ({
        'servlet-name': token(n),
        settings: fields(n ? 7 : 45, (i) => [`setting${token(i)}Name`, i % 4 ? sentence(i, 2) : i]),
      })),
    },
  }),
  'pass-jsonsl-yelp': () => ({
    businesses: times(10, (n) => ({
      name: sentence(n, 2),
      review_count: n * 13,
      latitude: 37.8 + n / 997,
      ...fields(24, (i) => [`detail_${i}`, sentence(n + i, 4)]),
      reviews: times(3, (i) => review(n * 3 + i)),
    })),
  }),
  'tree-618k': () => tree({ next: 0 }, 4),
};

const read = (name) =>
  USES_SHARED ? readFileSync(new URL(`${name}.json`, SHARED), 'utf8') : JSON.stringify(OWN[name](), null, 2);
const compact = (name) => JSON.stringify(JSON.parse(read(name)));

export const small = compact('pass-100');
export const medium = compact('pass-json-parser-0000');
export const large = compact('pass-jsonsl-yelp');
export const deep = read('tree-618k');
export const vector = (round) => JSON.stringify({ id: 1, embedding: times(1536, (i) => round(Math.sin(i + 1))) });

/** About 173 bytes, different for each number. */
export const user = (i) =>
  JSON.stringify({
    id: i,
    name: `name ${token(i)}`,
    email: `${token(i + 1)}@example.com`,
    visits: i % 90,
    score: (i % 1000) / 8 + 0.1,
    active: i % 2 === 0,
    tags: ['red', token(i % 50)],
    address: { city: token(i % 300), zip: String(10_000 + (i % 89_999)) },
  });

const template = JSON.stringify({ visits: 0, ...JSON.parse(medium) }, (_, value) =>
  typeof value === 'string' ? `${value.slice(0, -6)}@@` : value,
);

/** About 2.8 KB, with half of its strings different for each number. */
export function settings(i) {
  let n = 0;
  return template.replaceAll('@@', () => token(n++ % 2 ? n : i * 97 + n));
}
