// The last step of scoring, which turns the sum over a document's terms into its score.
import type { QueryOptions } from '../query/options.js';
import type { Hits } from './hits.js';
import { And, Optional, Or } from './logic.js';
import type { Context, Matcher } from './matcher.js';
import { distancePenalty } from './proximity.js';

function highestFrequency({ index, deadline }: Context, doc: number): number {
  const frequencies = new Map<number, number>();
  let highest = 1;
  const words = index.text?.forEachOccurrence(doc, (term, _position, _field, weight) => {
    const frequency = (frequencies.get(term) ?? 0) + Math.max(1, weight);
    frequencies.set(term, frequency);
    highest = Math.max(highest, frequency);
  });
  deadline.spend((words ?? 0) * 4);
  return highest;
}

/** The older scorers punish a document in which the clauses of the query stand far apart. */
function penaltyOf(root: Matcher, doc: number): number {
  if (!(root instanceof And || root instanceof Or)) return 1;
  const lists = root.children
    .map((child) => (child instanceof Optional ? child.child : child).positions?.(doc) ?? [])
    .filter(({ length }) => length > 0);
  return distancePenalty(lists, root instanceof And ? root.children.length : lists.length);
}

export function finishScores(context: Context, root: Matcher, hits: Hits, { scorer, tanhFactor }: QueryOptions): void {
  const { docs, scores, count } = hits;
  const { index } = context;
  const common = Math.fround(index.schema.score);
  const own = index.scores?.values;
  if (scorer === 'BM25STD' && !own && common === 1) return;
  let highest = 0;
  for (let i = 0; i < count; i++) {
    const doc = docs[i];
    let score = (scorer === 'DOCSCORE' ? 1 : scores[i]) * (own ? own[doc] : common);
    if (scorer === 'TFIDF') score /= highestFrequency(context, doc) * penaltyOf(root, doc);
    else if (scorer === 'TFIDF.DOCNORM')
      score /= Math.max(1, index.text?.lengths.values[doc] ?? 0) * penaltyOf(root, doc);
    else if (scorer === 'BM25') score /= penaltyOf(root, doc);
    else if (scorer === 'BM25STD.TANH') score = Math.tanh(score / tanhFactor);
    highest = Math.max(highest, (scores[i] = score));
  }
  if (scorer === 'BM25STD.NORM' && highest > 0) for (let i = 0; i < count; i++) scores[i] /= highest;
}
