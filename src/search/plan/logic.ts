// Matchers that combine others.
import { collectAll } from './filters.js';
import { giveBack, takeHits, type Hits } from './hits.js';
import { keepAmong, Pile } from './marks.js';
import type { Context, Matcher } from './matcher.js';

type Locator = (doc: number) => number[];

export function locatorsOf(matchers: readonly Matcher[]): Locator[] {
  return matchers.map(({ positions }) => positions).filter((locator) => locator !== undefined);
}

function merged(lists: readonly number[][]): number[] {
  return [...new Set(lists.flat())].sort((a, b) => a - b);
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

  collect(hits: Hits): void {
    this.unite(hits, (child, part) => child.collect(part));
  }

  filter(hits: Hits): void {
    const { index, weights, deadline } = this.context;
    const matches = takeHits();
    if (this.estimate < hits.count * this.children.length) this.collect(matches);
    else this.unite(matches, (child, part) => child.filter(part.copy(hits)), hits.count);
    keepAmong(hits, matches, index.documents.end, weights !== undefined);
    giveBack(matches);
    deadline.spend(hits.count);
  }

  private unite(hits: Hits, find: (child: Matcher, part: Hits) => void, stepsEach = 0): void {
    const { index, weights, deadline } = this.context;
    const pile = new Pile(hits, index.documents.end, weights?.merging ?? 'first');
    const part = takeHits();
    for (const child of this.children) {
      part.count = 0;
      find(child, part);
      hits.reserve(hits.count + part.count);
      for (let i = 0; i < part.count; i++) hits.add(part.docs[i], part.scores[i]);
      pile.settle(false);
      deadline.spend(part.count + stepsEach);
    }
    pile.settle(true);
    giveBack(part);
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
    const struck = takeHits().copy(hits);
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
    if (!this.context.weights) return;
    const matches = takeHits().copy(hits);
    this.child.filter(matches);
    for (let place = 0, i = 0; i < matches.count; place++) {
      if (hits.docs[place] === matches.docs[i]) hits.scores[place] += matches.scores[i++];
    }
    giveBack(matches);
    this.context.deadline.spend(hits.count);
  }
}
