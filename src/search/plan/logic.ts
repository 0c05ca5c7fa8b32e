// Matchers that combine others.
import { collectAll } from './filters.js';
import { clearMarks, giveBack, markHits, takeCopy, takeHits, type Hits } from './hits.js';
import type { Context, Matcher } from './matcher.js';

type Locator = (doc: number) => number[];

export function locatorsOf(matchers: readonly Matcher[]): Locator[] {
  return matchers.map(({ positions }) => positions).filter((locator) => locator !== undefined);
}

function merged(lists: readonly number[][]): number[] {
  return [...new Set(lists.flat())].sort((a, b) => a - b);
}

/** Calls `visit` for each of some hits that match, with its place and what it scores. The hits stay as they are. */
function forEachMatch(matcher: Matcher, hits: Hits, visit: (place: number, score: number) => void): void {
  const matches = takeCopy(hits);
  matcher.filter(matches);
  for (let place = 0, i = 0; i < matches.count; place++) {
    if (hits.docs[place] === matches.docs[i]) visit(place, matches.scores[i++]);
  }
  giveBack(matches);
}

export class And implements Matcher {
  readonly estimate: number;
  private readonly rarestFirst: readonly Matcher[];

  /** `confirm` is asked about each document that all children match. */
  constructor(
    readonly children: readonly Matcher[],
    protected readonly confirm?: (doc: number) => boolean,
  ) {
    this.rarestFirst = children.toSorted((a, b) => a.estimate - b.estimate);
    this.estimate = this.rarestFirst[0].estimate;
  }

  get positions(): Locator | undefined {
    const locators = locatorsOf(this.children);
    if (locators.length === 0) return undefined;
    return (doc) => {
      const lists = locators.map((locate) => locate(doc));
      return lists.some(({ length }) => length === 0) ? [] : merged(lists);
    };
  }

  collect(hits: Hits): void {
    this.rarestFirst[0].collect(hits);
    this.filterFrom(1, hits);
  }

  filter(hits: Hits): void {
    this.filterFrom(0, hits);
  }

  private filterFrom(first: number, hits: Hits): void {
    const { rarestFirst, confirm } = this;
    for (let i = first; i < rarestFirst.length && hits.count > 0; i++) rarestFirst[i].filter(hits);
    if (confirm) hits.keep(confirm);
  }
}

/** The score of a document that no child has matched yet. */
const UNMATCHED = -1;

export class Or implements Matcher {
  readonly estimate: number = 0;

  constructor(
    private readonly context: Context,
    readonly children: readonly Matcher[],
  ) {
    for (const child of children) this.estimate += child.estimate;
  }

  get positions(): Locator | undefined {
    const locators = locatorsOf(this.children);
    return locators.length === 0 ? undefined : (doc) => merged(locators.map((locate) => locate(doc)));
  }

  /** Children need the marks themselves, so their hits are first piled up, and merged when the pile has doubled. */
  collect(hits: Hits): void {
    const part = takeHits();
    let distinct = 0;
    for (const child of this.children) {
      part.count = 0;
      child.collect(part);
      hits.reserve(hits.count + part.count);
      for (let i = 0; i < part.count; i++) hits.add(part.docs[i], part.scores[i]);
      if (hits.count > distinct * 2) distinct = distinct === 0 ? hits.count : this.merge(hits);
    }
    if (hits.count > distinct) this.merge(hits);
    giveBack(part);
  }

  filter(hits: Hits): void {
    const gains = takeCopy(hits);
    const { scores } = gains;
    scores.fill(UNMATCHED, 0, hits.count);
    if (this.estimate < hits.count * this.children.length) {
      const all = takeHits();
      this.collect(all);
      const marks = markHits(hits, this.context.index.documents.end);
      for (let i = 0; i < all.count; i++) if (marks[all.docs[i]] > 0) scores[marks[all.docs[i]] - 1] = all.scores[i];
      clearMarks(hits);
      giveBack(all);
    } else {
      for (const child of this.children) {
        this.context.deadline.spend(hits.count);
        forEachMatch(child, hits, (place, score) => (scores[place] = Math.max(scores[place], 0) + score));
      }
    }
    this.context.deadline.spend(hits.count);
    hits.count = 0;
    for (let i = 0; i < gains.count; i++) if (scores[i] >= 0) hits.add(hits.docs[i], hits.scores[i] + scores[i]);
    giveBack(gains);
  }

  private merge(hits: Hits): number {
    const { docs, scores, count } = hits;
    hits.count = 0;
    const marks = markHits(hits, this.context.index.documents.end);
    for (let i = 0; i < count; i++) {
      const doc = docs[i];
      if (marks[doc] > 0) {
        scores[marks[doc] - 1] += scores[i];
      } else {
        marks[doc] = hits.add(doc, scores[i]);
      }
    }
    clearMarks(hits);
    return hits.count;
  }
}

/** It can only list documents by going through all, so it comes last in an intersection. */
abstract class Modifier implements Matcher {
  readonly estimate: number;

  constructor(
    protected readonly context: Context,
    readonly child: Matcher,
  ) {
    this.estimate = context.index.documents.size + 1;
  }

  abstract filter(hits: Hits): void;

  collect(hits: Hits): void {
    collectAll(this.context, hits);
    this.filter(hits);
  }
}

export class Not extends Modifier {
  filter(hits: Hits): void {
    const { docs, scores, count } = hits;
    const struck = takeCopy(hits);
    this.child.filter(struck);
    hits.count = 0;
    for (let i = 0, next = 0; i < count; i++) {
      if (next < struck.count && struck.docs[next] === docs[i]) next++;
      else hits.add(docs[i], scores[i]);
    }
    giveBack(struck);
    this.context.deadline.spend(count);
  }
}

export class Optional extends Modifier {
  filter(hits: Hits): void {
    this.context.deadline.spend(hits.count);
    if (this.context.weights) forEachMatch(this.child, hits, (place, score) => (hits.scores[place] += score));
  }
}
