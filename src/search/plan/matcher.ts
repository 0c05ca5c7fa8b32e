// Every clause of a query becomes a matcher. The rarest clause of an intersection lists its documents,
// and each of the others strikes out those that it lacks. Both go a whole list at a time, in tight loops.
import type { Index } from '../index/index.js';
import type { Deadline } from './deadline.js';
import type { Hits } from './hits.js';
import type { Weights } from './weights.js';

export interface Matcher {
  /** About how many documents match. */
  readonly estimate: number;
  /** Fills an empty list with the documents that match. */
  collect(hits: Hits): void;
  /** Keeps the hits that match, in their order, and adds to their scores. */
  filter(hits: Hits): void;
  /** Where its words stand in a document, in rising order. A clause that has no words lacks this. */
  readonly positions?: ((doc: number) => number[]) | undefined;
}

/** What the matchers of one query share. */
export interface Context {
  readonly index: Index;
  readonly deadline: Deadline;
  /** Nothing if no score is wanted. */
  readonly weights: Weights | undefined;
}
