// Orders the matches of FT.SEARCH, as far as the wanted page. A document without a value to sort by comes last.
// A null counts as no value in a SORTABLE field, and in any other as the least.
// Ties go by the order of writes, which a descending sort reverses too.
import { firstValueOf } from '../documents/readers.js';
import type { Values } from '../documents/values.js';
import { compareValues, type Value } from '../expression/values.js';
import type { Index } from '../index/index.js';
import type { Deadline } from '../plan/deadline.js';
import { giveBack, sortKeysFor, takeHits } from '../plan/hits.js';
import type { Field } from '../schema/schema.js';
import { NO_ROW } from '../structures/rows.js';
import { best, type Comparison } from './best.js';
import { LOAD_STEPS, type Loader } from './loader.js';

const HELD_BYTES = 128;

export interface Sort {
  /** A field, or the distances of a vector search. */
  readonly by: Field | ReadonlyMap<number, number>;
  readonly isDescending: boolean;
}

export interface Matches {
  readonly count: number;
  readonly docs: Int32Array;
  readonly scores: Float64Array;
  readonly deadline: Deadline;
}

/** Gives each match a number, which is NaN if it has no value. Returns what orders equal numbers, if anything does. */
function fillKeys(
  index: Index,
  loader: Loader,
  matches: Matches,
  { by }: Sort,
  keys: Float64Array,
): Comparison | undefined {
  const { docs, count, deadline } = matches;
  if (!('name' in by)) {
    for (let i = 0; i < count; i++) keys[i] = by.get(docs[i]) ?? NaN;
    return undefined;
  }
  const numbers = index.numbersOf(by)?.first.values;
  if (numbers) {
    for (let i = 0; i < count; i++) keys[i] = numbers[docs[i]];
    const match = by.isSortable ? undefined : loader.matcher(by.name);
    for (let i = 0; match && i < count; i++) {
      if (!Number.isNaN(keys[i])) continue;
      if (firstValueOf(match(docs[i])) === null) keys[i] = -Infinity;
      deadline.spend(LOAD_STEPS);
    }
    return undefined;
  }
  const texts = index.sortTextsOf(by);
  if (texts) {
    const codes = texts.lowest.values;
    for (let i = 0; i < count; i++) keys[i] = codes[docs[i]] === NO_ROW ? NaN : texts.terms.sortKeyOf(codes[docs[i]]);
    return (a, b) => texts.terms.compare(codes[docs[a]], codes[docs[b]]);
  }
  return fillFromDocuments(loader.matcher(by.name) as (doc: number) => Values, matches, keys);
}

/** Only the start of a long text is held, and the rest is read again if that is not enough. */
function fillFromDocuments(match: (doc: number) => Values, matches: Matches, keys: Float64Array): Comparison {
  const { docs, count, deadline } = matches;
  const read = (place: number, maxBytes: number): Value => {
    const value = firstValueOf(match(docs[place]), maxBytes);
    deadline.spend(LOAD_STEPS + (typeof value === 'string' ? value.length : 0));
    return value;
  };
  const starts: Value[] = [];
  for (let i = 0; i < count; i++) keys[i] = (starts[i] = read(i, HELD_BYTES)) === undefined ? NaN : 0;
  return (a, b) => {
    const start = starts[a];
    const isUndecided = start === starts[b] && typeof start === 'string' && start.length === HELD_BYTES;
    return isUndecided ? compareValues(read(a, Infinity), read(b, Infinity)) : compareValues(start, starts[b]);
  };
}

/** The places of the first matches, in order. */
export function rank(index: Index, loader: Loader, matches: Matches, sort: Sort | undefined, wanted: number): number[] {
  const { docs, scores, count, deadline } = matches;
  if (count < 2 || wanted === 0) return count === 1 && wanted > 0 ? [0] : [];
  const stamps = index.documents.stamps.values;
  const keys = sortKeysFor(count);
  if (!sort) {
    for (let i = 0; i < count; i++) keys[i] = -scores[i];
    return best(keys, count, wanted, (a, b) => stamps[docs[a]] - stamps[docs[b]], deadline, { docs, stamps });
  }
  const compare = fillKeys(index, loader, matches, sort, keys);
  const sign = sort.isDescending ? -1 : 1;
  for (let i = 0; i < count; i++) {
    keys[i] = Number.isNaN(keys[i]) ? Infinity : Math.min(sign * keys[i], Number.MAX_VALUE);
  }
  const breakTie: Comparison = (a, b) =>
    sign * ((compare && keys[a] < Infinity ? compare(a, b) : 0) || stamps[docs[a]] - stamps[docs[b]]);
  return best(keys, count, wanted, breakTie, deadline);
}

/**
 * Documents among which the first of the whole index are sure to be, taken from the order of a field.
 * Nothing if the field has no order, or if too few documents have a value.
 */
export function firstInOrder(
  index: Index,
  { by, isDescending }: Sort,
  wanted: number,
  deadline: Deadline,
): Matches | undefined {
  if (!('name' in by)) return undefined;
  const numbers = index.numbersOf(by);
  const mayStartWithNull = !by.isSortable && !isDescending && numbers?.withAny !== index.documents.size;
  if (mayStartWithNull) return undefined;
  const hits = takeHits();
  const texts = index.sortTextsOf(by);
  let last = NaN;
  numbers?.order.walkAll(isDescending, (doc, number) => {
    if (hits.count >= wanted && number !== last) return false;
    if (number === numbers.first.values[doc]) hits.reserve(hits.count + 1).add(doc, 0);
    last = number;
    return true;
  });
  texts?.terms.order.walkAll(isDescending, (term) => {
    hits.reserve(hits.count + texts.postings.countOf(term));
    hits.count = texts.postings.readDocuments(term, hits.docs, hits.count);
    return hits.count < wanted;
  });
  giveBack(hits);
  const { count, docs, scores } = hits;
  return count >= Math.min(wanted, index.documents.size) ? { count, docs, scores, deadline } : undefined;
}
