// Lists of hits are joined without being sorted, through scratch that has a place for every document.
// One use of it ends before the next begins. A query that runs out of time may end none, which the next one notices.
import type { Hits } from './hits.js';

class Scratch {
  private cells = new Int32Array(0);
  private isInUse = false;

  /** All its cells are 0. */
  begin(length: number): Int32Array {
    if (this.cells.length < length || this.isInUse) this.cells = new Int32Array(length * 2);
    this.isInUse = true;
    return this.cells;
  }

  /** Takes all documents whose cell was set, and how far to shift a document's number to get its cell. */
  end(docs: Int32Array, count: number, shift: number): void {
    const { cells } = this;
    for (let i = 0; i < count; i++) cells[docs[i] >> shift] = 0;
    this.isInUse = false;
  }
}

const BIT_SHIFT = 5;

const places = new Scratch();
const bits = new Scratch();

/** A number for each document below `end`, all 0. */
export function beginPlaces(end: number): Int32Array {
  return places.begin(end);
}

export function endPlaces({ docs, count }: Hits): void {
  places.end(docs, count, 0);
}

/** A bit for each document below `end`, set for these hits. Unlike the places, the bits stay in the processor's cache. */
export function beginBits({ docs, count }: Hits, end: number): Int32Array {
  const cells = bits.begin((end >> BIT_SHIFT) + 1);
  for (let i = 0; i < count; i++) cells[docs[i] >> BIT_SHIFT] |= 1 << docs[i];
  return cells;
}

export function endBits({ docs, count }: Hits): void {
  bits.end(docs, count, BIT_SHIFT);
}

/** What becomes of the scores of a document that is listed several times. */
export type Merging = 'sum' | 'max' | 'first';

/** Leaves each document once, where it first stood. */
export function mergeRepeats(hits: Hits, end: number, merging: Merging): void {
  const { docs, scores, count } = hits;
  let kept = 0;
  if (merging !== 'first') {
    const cells = beginPlaces(end);
    for (let i = 0; i < count; i++) {
      const doc = docs[i];
      if (cells[doc] > 0) {
        const place = cells[doc] - 1;
        scores[place] = merging === 'sum' ? scores[place] + scores[i] : Math.max(scores[place], scores[i]);
      } else {
        docs[kept] = doc;
        scores[kept] = scores[i];
        cells[doc] = ++kept;
      }
    }
    hits.count = kept;
    return endPlaces(hits);
  }
  const cells = bits.begin((end >> BIT_SHIFT) + 1);
  for (let i = 0; i < count; i++) {
    const doc = docs[i];
    const cell = cells[doc >> BIT_SHIFT];
    cells[doc >> BIT_SHIFT] = cell | (1 << doc);
    docs[kept] = doc;
    scores[kept] = scores[i];
    kept += (~cell >> doc) & 1;
  }
  hits.count = kept;
  endBits(hits);
}

/** Keeps the hits that are among some matches too, in their order, and adds the matches' scores if they have any. */
export function keepAmong(hits: Hits, matches: Hits, end: number, isScored: boolean): void {
  const { docs, scores, count } = hits;
  const cells = beginBits(matches, end);
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const doc = docs[i];
    docs[kept] = doc;
    scores[kept] = scores[i];
    kept += (cells[doc >> BIT_SHIFT] >> doc) & 1;
  }
  hits.count = kept;
  endBits(matches);
  if (!isScored) return;
  // Lists that come from postings are in the same order, and then nothing needs looking up.
  let same = 0;
  for (; same < kept && docs[same] === matches.docs[same]; same++) scores[same] += matches.scores[same];
  if (same === kept) return;
  const placeOf = beginPlaces(end);
  for (let i = same; i < matches.count; i++) placeOf[matches.docs[i]] = i;
  for (let i = same; i < kept; i++) scores[i] += matches.scores[placeOf[docs[i]]];
  endPlaces(matches);
}

/** Piles up lists that may repeat documents, and merges whenever the pile has doubled, which bounds its size. */
export class Pile {
  private distinct = 0;

  /** `hits` is empty. */
  constructor(
    private readonly hits: Hits,
    private readonly end: number,
    private readonly merging: Merging,
  ) {}

  /** Follows each list, which has no repeats of its own. */
  settle(isLast: boolean): void {
    const { hits, distinct } = this;
    if (distinct > 0 && hits.count > (isLast ? distinct : Math.max(distinct * 2, this.end)))
      mergeRepeats(hits, this.end, this.merging);
    else if (distinct > 0) return;
    this.distinct = hits.count;
  }
}
