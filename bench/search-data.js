// Generated products, whose words follow Zipf's law, and vectors that cluster as embeddings do. SEED varies them.
let state = Number(process.env.SEED ?? 1);
const random = () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
const below = (bound) => Math.floor(random() * bound);
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
export const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));

const syllable = () => 'bcdfgklmnprstvz'[below(15)] + 'aeiou'[below(5)];
const WORDS = many(20_000, () => many(2 + below(3), syllable).join('') + ['', '', '', 's', 'ing', 'ed'][below(6)]);
const text = (words) => many(words, () => WORDS[Math.floor(WORDS.length ** random()) - 1]).join(' ');

/** One of the words whose rank is from `rank` to twice that. */
export const word = (rank, i) => WORDS[rank + ((i * 37) % rank)];

export const product = (i) =>
  JSON.stringify({
    sku: `s${i}`,
    title: text(4),
    description: text(30),
    brand: `b${below(500)}`,
    category: `c${below(20)}`,
    tags: many(3, () => `t${below(200)}`),
    price: below(100_000) / 100,
    stock: below(1000),
    views: 0,
    place: `${(random() * 20).toFixed(4)},${(40 + random() * 15).toFixed(4)}`,
  });

export const PRODUCT_SCHEMA = `$.sku AS sku TAG $.title AS title TEXT WEIGHT 2 $.description AS description TEXT
  $.brand AS brand TAG $.category AS category TAG SORTABLE $.tags[*] AS tags TAG $.price AS price NUMERIC SORTABLE
  $.stock AS stock NUMERIC $.place AS place GEO`;

const DIMENSIONS = 384;
const directions = many(48, () => new Float32Array(DIMENSIONS).map(normal));
const centres = many(100, () => directions.map(normal));

export function vector() {
  const floats = new Float32Array(DIMENSIONS).map(() => 3 * normal());
  centres[below(centres.length)].forEach((centre, i) => {
    const [weight, direction] = [centre + normal(), directions[i]];
    for (let d = 0; d < DIMENSIONS; d++) floats[d] += weight * direction[d];
  });
  const norm = Math.hypot(...floats);
  return floats.map((float) => float / norm);
}

export const chunk = () =>
  JSON.stringify({
    source: `s${below(20)}`,
    embedding: Array.from(vector(), (float) => Math.round(float * 1e7) / 1e7),
  });

export const chunkSchema = (algorithm) =>
  `$.source AS source TAG $.embedding AS embedding VECTOR ${algorithm} 6 TYPE FLOAT32 DIM ${DIMENSIONS} DISTANCE_METRIC COSINE`;
