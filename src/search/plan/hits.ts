// The working memory of queries. It is scratch: one query runs at a time, and its result is used before the next.

/** Larger lists are used again only until the garbage collector takes them. */
const KEPT_CAPACITY = 256 * 1024;
const KEPT_LISTS = 6;

/** Distinct documents in no particular order, each with its score so far. */
export class Hits {
  count = 0;
  docs = new Int32Array(0);
  scores = new Float64Array(0);

  /** Makes room for so many in all, and keeps those it has. */
  reserve(capacity: number): this {
    if (capacity <= this.docs.length) return this;
    const { docs, scores, count } = this;
    const larger = Math.ceil(Math.max(capacity, docs.length * 2, 256));
    (this.docs = new Int32Array(larger)).set(docs.subarray(0, count));
    (this.scores = new Float64Array(larger)).set(scores.subarray(0, count));
    return this;
  }

  /** Takes the first `count` of `docs` as the hits, with no score. */
  start(count: number): void {
    this.count = count;
    this.scores.fill(0, 0, count);
  }

  /** Takes the documents of another list, with no score. */
  copy({ docs, count }: Hits): this {
    this.reserve(count).docs.set(docs.subarray(0, count));
    this.start(count);
    return this;
  }

  /** There must be room. Returns the new count. */
  add(doc: number, score: number): number {
    this.docs[this.count] = doc;
    this.scores[this.count] = score;
    return ++this.count;
  }

  /** Keeps the hits that pass, in their order. */
  keep(passes: (doc: number, place: number) => boolean): void {
    const { docs, scores, count } = this;
    this.count = 0;
    for (let i = 0; i < count; i++) if (passes(docs[i], i)) this.add(docs[i], scores[i]);
  }
}

const spare: (Hits | WeakRef<Hits>)[] = [];

export function takeHits(): Hits {
  const kept = spare.pop();
  const hits = (kept instanceof WeakRef ? kept.deref() : kept) ?? new Hits();
  hits.count = 0;
  return hits;
}

export function giveBack(hits: Hits): void {
  if (spare.length < KEPT_LISTS) spare.push(hits.docs.length <= KEPT_CAPACITY ? hits : new WeakRef(hits));
}

function suits({ length }: Int32Array | Float64Array, count: number): boolean {
  return count <= length && length <= Math.max(count * 4, KEPT_CAPACITY);
}

let keys = new Float64Array(0);

/** Room for a number to sort by for each hit. */
export function sortKeysFor(count: number): Float64Array {
  return suits(keys, count) ? keys : (keys = new Float64Array(count * 2));
}

/** The entries of one posting list. */
class Entries {
  docs = new Int32Array(0);
  codes = new Int32Array(0);

  reserve(count: number): this {
    if (suits(this.docs, count)) return this;
    this.docs = new Int32Array(count * 2);
    this.codes = new Int32Array(count * 2);
    return this;
  }
}

export const entries = new Entries();
