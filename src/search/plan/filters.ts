// Matchers that need no term: ranges, circles, given documents, and all documents.
import type { Circle } from '../fields/globe.js';
import type { Range } from '../query/syntax.js';
import type { NumberSets } from '../structures/number-sets.js';
import { giveBack, takeHits, type Hits } from './hits.js';
import { keepAmong, mergeRepeats } from './marks.js';
import type { Context, Matcher } from './matcher.js';

/** What a distance on the globe costs, in steps of the deadline. */
const DISTANCE_STEPS = 10;

const doubles = new Float64Array(1);
const bits = new BigInt64Array(doubles.buffer);

/** The least double above this one, which turns an exclusive bound into an inclusive one. */
function nextUp(value: number): number {
  if (value === 0 || value === Infinity) return value === 0 ? Number.MIN_VALUE : NaN;
  doubles[0] = value;
  bits[0] += value > 0 ? 1n : -1n;
  return doubles[0];
}

abstract class Numbers implements Matcher {
  abstract readonly estimate: number;
  protected readonly score: number;

  constructor(
    protected readonly context: Context,
    protected readonly sets: NumberSets,
    weight: number,
  ) {
    this.score = weight * (context.weights?.ofFilter ?? 0);
  }

  /** Writes the document of each number that matches, and returns how many there are. */
  protected abstract list(hits: Hits): number;
  protected abstract accepts(number: number): boolean;

  collect(hits: Hits): void {
    const { index, deadline } = this.context;
    hits.count = this.list(hits);
    hits.scores.fill(this.score, 0, hits.count);
    deadline.spend(hits.count);
    if (this.sets.withSeveral > 0) mergeRepeats(hits, index.documents.end, 'first');
  }

  filter(hits: Hits): void {
    const { sets } = this;
    const { docs, scores, count } = hits;
    hits.count = 0;
    for (let i = 0; i < count; i++) {
      let left = sets.countOf(docs[i]);
      this.context.deadline.spend(left + DISTANCE_STEPS);
      while (left > 0 && !this.accepts(sets.numberAt(docs[i], left - 1))) left--;
      if (left > 0) hits.add(docs[i], scores[i] + this.score);
    }
  }
}

export class InRange extends Numbers {
  readonly estimate: number;
  private readonly min: number;
  private readonly max: number;
  private readonly from: number;
  private readonly to: number;

  constructor(context: Context, sets: NumberSets, range: Range, weight: number) {
    super(context, sets, weight);
    this.min = range.excludesMin ? nextUp(range.min) : range.min;
    this.max = range.excludesMax ? -nextUp(-range.max) : range.max;
    this.from = sets.order.from(this.min);
    this.to = this.min <= this.max ? sets.order.after(this.max) : 0;
    this.estimate = sets.order.estimate(this.from, this.to);
  }

  override filter(hits: Hits): void {
    if (this.sets.withSeveral > 0) return super.filter(hits);
    const { min, max, score } = this;
    const { docs, scores, count } = hits;
    const numbers = this.sets.first.values;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const number = numbers[docs[i]];
      docs[kept] = docs[i];
      scores[kept] = scores[i] + score;
      kept += Number(number >= min) & Number(number <= max);
    }
    hits.count = kept;
    this.context.deadline.spend(count);
  }

  protected list(hits: Hits): number {
    const { order } = this.sets;
    return order.list(this.from, this.to, hits.reserve(Math.min(this.to - this.from, order.size)).docs);
  }

  protected accepts(number: number): boolean {
    return number >= this.min && number <= this.max;
  }
}

export class InCircle extends Numbers {
  readonly estimate: number;
  /** Pairs of positions in the order. */
  private readonly runs: number[] = [];

  constructor(
    context: Context,
    sets: NumberSets,
    private readonly circle: Circle,
    weight: number,
  ) {
    super(context, sets, weight);
    const { order } = sets;
    let estimate = 0;
    circle.forEachRun((first, end) => {
      const [from, to] = [order.from(first), order.from(end)];
      if (from < to) this.runs.push(from, to);
      estimate += order.estimate(from, to);
      context.deadline.spend(DISTANCE_STEPS * 4);
    });
    this.estimate = estimate;
  }

  protected list(hits: Hits): number {
    const { runs, circle } = this;
    for (let i = 0; i < runs.length; i += 2) {
      this.context.deadline.spend((runs[i + 1] - runs[i]) * DISTANCE_STEPS);
      hits.reserve(hits.count + runs[i + 1] - runs[i]);
      this.sets.order.walk(runs[i], runs[i + 1], (doc, key) => {
        if (circle.contains(key)) hits.add(doc, 0);
        return true;
      });
    }
    return hits.count;
  }

  protected accepts(key: number): boolean {
    return this.circle.contains(key);
  }
}

/** Takes distinct documents. */
export class Given implements Matcher {
  readonly estimate: number;

  constructor(
    private readonly context: Context,
    private readonly docs: readonly number[],
  ) {
    this.estimate = docs.length;
  }

  collect(hits: Hits): void {
    hits.reserve(this.docs.length);
    for (const doc of this.docs) hits.add(doc, 0);
    this.context.deadline.spend(hits.count);
  }

  filter(hits: Hits): void {
    const given = takeHits();
    this.collect(given);
    this.context.deadline.spend(hits.count);
    keepAmong(hits, given, this.context.index.documents.end, false);
    giveBack(given);
  }
}

export function collectAll({ index: { documents }, deadline }: Context, hits: Hits): void {
  hits.start(documents.list(hits.reserve(documents.size).docs));
  deadline.spend(documents.end);
}

export class Everything implements Matcher {
  readonly estimate: number;

  constructor(
    private readonly context: Context,
    private readonly weight: number,
  ) {
    this.estimate = context.index.documents.size;
  }

  collect(hits: Hits): void {
    collectAll(this.context, hits);
    this.filter(hits);
  }

  filter(hits: Hits): void {
    const { weights, deadline } = this.context;
    weights?.addToAll(hits, this.weight * weights.ofAll);
    deadline.spend(hits.count);
  }
}
