// Runs a query to all of its matches.
import { MatchedWords } from '../highlight/matched-words.js';
import { expiredDocuments } from '../index/expired.js';
import type { Index } from '../index/index.js';
import type { QueryOptions } from '../query/options.js';
import { parseQuery } from '../query/parser.js';
import type { Node, Query } from '../query/syntax.js';
import { NO_ROW } from '../structures/rows.js';
import { Deadline } from './deadline.js';
import { Given } from './filters.js';
import { giveBack, takeHits, type Hits } from './hits.js';
import { And } from './logic.js';
import type { Matcher } from './matcher.js';
import { Planner, type Distances } from './planner.js';
import { finishScores } from './scores.js';
import { Weights } from './weights.js';

export function parseFor(index: Index, text: string, options: QueryOptions): Query {
  const { dialect, params, fields } = options;
  const named = fields?.length ? new Set(fields) : undefined;
  const scope = named && index.schema.fields.filter(({ name, type }) => type === 'TEXT' && named.has(name));
  const stopWords = options.keepsStopWords ? undefined : index.schema.stopWords;
  index.usedDialects.add(dialect);
  return parseQuery(text, { dialect, params, scope, stopWords, fields: index.fields });
}

/** What a match must be besides: among INKEYS, and not expired. */
export function conditionsOf(index: Index, { keys }: QueryOptions): Node[] {
  const conditions: Node[] = [];
  const expired = expiredDocuments(index);
  if (expired) conditions.push({ kind: 'not', child: { kind: 'documents', docs: expired } });
  if (keys) {
    const docs = new Set(keys.map((key) => index.documents.findText(key)));
    docs.delete(NO_ROW);
    conditions.push({ kind: 'documents', docs: [...docs] });
  }
  return conditions;
}

/** The matches of a query, in no particular order. The arrays are longer than `count`, and valid until the next query. */
export class Found {
  readonly count: number;
  docs: Int32Array;
  scores: Float64Array;
  readonly distances: readonly Distances[];
  readonly deadline: Deadline;

  constructor(
    hits: Hits,
    private readonly planner: Planner,
    private readonly root: Matcher,
    /** Those of KNN, if the query has it. */
    readonly nearest: Distances | undefined,
  ) {
    this.count = hits.count;
    this.docs = hits.docs;
    this.scores = hits.scores;
    this.distances = planner.distances;
    this.deadline = planner.deadline;
  }

  /** The indexed terms that the query looks for, in its order. */
  get terms(): number[] {
    return this.planner.wanted.flat();
  }

  /** The words to highlight in the matches at some places. */
  wordsAt(places: readonly number[]): MatchedWords {
    // Finding them uses the scratch that the matches lie in.
    this.docs = this.docs.slice(0, this.count);
    this.scores = this.scores.slice(0, this.count);
    const docs = places.map((place) => this.docs[place]);
    return new MatchedWords(this.planner.index, this.deadline, this.root, docs);
  }
}

export function runParsed(
  index: Index,
  query: Query,
  conditions: readonly Node[],
  options: QueryOptions,
  wantsScores: boolean,
): Found {
  const { root, nearest } = query;
  const isOnlyNearest = nearest !== undefined && root.kind === 'all';
  const countsTerms = wantsScores && options.scorer !== 'DOCSCORE' && !isOnlyNearest;
  const planner = new Planner(
    index,
    options,
    new Deadline(options),
    countsTerms ? new Weights(index, options.scorer) : undefined,
  );
  const main = planner.plan(root);
  const matcher = conditions.length === 0 ? main : new And([main, ...conditions.map((node) => planner.plan(node, 0))]);
  const hits = takeHits();
  const isUnfiltered = isOnlyNearest && conditions.length === 0;
  if (!isUnfiltered) matcher.collect(hits);
  if (nearest) {
    const filter = isUnfiltered ? undefined : hits.docs.subarray(0, hits.count);
    const docs = planner.searchVectors(nearest.vector, 'KNN', nearest.count, filter);
    hits.count = 0;
    new Given(planner, docs).collect(hits);
    if (countsTerms) main.filter(hits);
  }
  if (wantsScores) finishScores(planner, main, hits, options);
  giveBack(hits);
  return new Found(hits, planner, main, nearest && planner.distances.at(-1));
}

export function runQuery(index: Index, text: string, options: QueryOptions, wantsScores: boolean): Found {
  const query = parseFor(index, text, options);
  return runParsed(index, query, conditionsOf(index, options), options, wantsScores);
}

/** Sorts matches into the order in which they were last written. */
export function inWriteOrder({ documents }: Index, { docs, scores, count, deadline }: Found): void {
  const stamps = documents.stamps.values;
  let sorted = 1;
  while (sorted < count && stamps[docs[sorted - 1]] < stamps[docs[sorted]]) sorted++;
  if (sorted >= count) return;
  // Sorting bare numbers needs no comparison function, and a stamp then finds its place by bisection.
  const [oldDocs, oldScores] = [docs.slice(0, count), scores.slice(0, count)];
  const order = new Float64Array(count);
  for (let i = 0; i < count; i++) order[i] = stamps[docs[i]];
  const own = order.slice();
  order.sort();
  deadline.check();
  for (let i = 0; i < count; i++) {
    let place = 0;
    for (let high = count - 1; place < high;) {
      const middle = (place + high) >> 1;
      if (order[middle] < own[i]) place = middle + 1;
      else high = middle;
    }
    docs[place] = oldDocs[i];
    scores[place] = oldScores[i];
  }
}
