// Matchers for a union of terms: the tags of a clause, or the words and stems that a word or a pattern stands for.
import { bitOf, LATER_FIELDS, UNCODED } from '../fields/codes.js';
import type { OccurrenceVisitor, TextIndex } from '../fields/text.js';
import { ABSENT, type Postings } from '../structures/postings.js';
import type { TermSets } from '../structures/term-sets.js';
import { clearMarks, entries, giveBack, markHits, takeCopy, type Hits } from './hits.js';
import type { Context, Matcher } from './matcher.js';

/** Looking one document up in a list costs about as much as reading this many of its entries. */
const ENTRIES_PER_PROBE = 24;

export interface Scoring {
  readonly weight: number;
  /** Only the first of the terms that a document has adds to its score. So it is for what a pattern stands for. */
  readonly isOnce: boolean;
}

abstract class Terms implements Matcher {
  readonly estimate: number = 0;

  /** Each term is in some document. One that is given twice counts twice. */
  constructor(
    protected readonly context: Context,
    protected readonly postings: Postings,
    readonly terms: readonly number[],
    protected readonly scoring: Scoring,
  ) {
    for (const term of terms) this.estimate += postings.countOf(term);
  }

  abstract filter(hits: Hits): void;

  /** Turns the codes of the first entries into frequencies, which are 0 where the term does not count. */
  protected abstract decode(term: number, count: number): void;

  collect(hits: Hits): void {
    const { postings, terms } = this;
    const { index, weights, deadline } = this.context;
    hits.reserve(Math.min(this.estimate, index.documents.size));
    const marks = terms.length > 1 ? markHits(hits, index.documents.end) : undefined;
    for (const term of terms) {
      const { docs, codes } = entries.reserve(postings.countOf(term));
      const count = postings.read(term, docs, codes);
      const rarity = this.rarityOf(term);
      deadline.spend(count + ENTRIES_PER_PROBE);
      this.decode(term, count);
      for (let i = 0; i < count; i++) {
        if (codes[i] === 0) continue;
        const doc = docs[i];
        const score = weights ? weights.score(rarity, codes[i], doc) : 0;
        if (marks && marks[doc] > 0) {
          if (!this.scoring.isOnce) hits.scores[marks[doc] - 1] += score;
        } else {
          hits.add(doc, score);
          if (marks) marks[doc] = hits.count;
        }
      }
    }
    if (marks) clearMarks(hits);
  }

  protected rarityOf(term: number): number {
    return this.scoring.weight * (this.context.weights?.rarityOf(this.postings.countOf(term)) ?? 0);
  }
}

export class Tags extends Terms {
  constructor(
    context: Context,
    private readonly sets: TermSets,
    terms: readonly number[],
    scoring: Scoring,
  ) {
    super(context, sets.postings, terms, scoring);
  }

  /** Each document knows its tags, so this costs the same however common they are. */
  filter(hits: Hits): void {
    const { sets, terms } = this;
    const { weights, deadline } = this.context;
    if (terms.length === 1 && !sets.blocks) return this.filterByOne(hits);
    const places = new Map<number, number>();
    const rarities = terms.map(() => 0);
    terms.forEach((term, place) => {
      if (!places.has(term)) places.set(term, place);
      rarities[places.get(term) ?? place] += this.rarityOf(term);
    });
    deadline.spend(terms.length * ENTRIES_PER_PROBE);
    const { docs, scores, count } = hits;
    hits.count = 0;
    for (let i = 0; i < count; i++) {
      const doc = docs[i];
      const tags = sets.countOf(doc);
      let first = terms.length;
      let sum = 0;
      for (let tag = 0; tag < tags; tag++) {
        const place = places.get(sets.termAt(doc, tag));
        if (place === undefined) continue;
        first = Math.min(first, place);
        sum += rarities[place];
      }
      deadline.spend(tags + 1);
      if (first === terms.length) continue;
      hits.add(doc, scores[i] + (weights ? weights.score(this.scoring.isOnce ? rarities[first] : sum, 1, doc) : 0));
    }
  }

  protected decode(_term: number, count: number): void {
    entries.codes.fill(1, 0, count);
  }

  private filterByOne(hits: Hits): void {
    const { weights, deadline } = this.context;
    const { docs, scores, count } = hits;
    const [term] = this.terms;
    const rarity = this.rarityOf(term);
    const tags = this.sets.lowest.values;
    hits.count = 0;
    for (let i = 0; i < count; i++) {
      if (tags[docs[i]] === term) hits.add(docs[i], scores[i] + (weights ? weights.score(rarity, 1, docs[i]) : 0));
    }
    deadline.spend(count);
  }
}

export class Words extends Terms {
  private readonly mask: number;
  private termSet: Set<number> | undefined;

  /** `fields` are places among the TEXT fields, if not all count. */
  constructor(
    context: Context,
    private readonly text: TextIndex,
    terms: readonly number[],
    scoring: Scoring,
    private readonly fields: readonly number[] | undefined,
  ) {
    super(context, text.vocabulary.postings, terms, scoring);
    this.mask = fields ? fields.reduce((mask, field) => mask | bitOf(field), 0) : -1;
  }

  filter(hits: Hits): void {
    const { index, weights } = this.context;
    const gains = takeCopy(hits);
    const { scores } = gains;
    scores.fill(ABSENT, 0, hits.count);
    const marks = markHits(hits, index.documents.end);
    for (const term of this.terms) {
      const count = this.readAmong(term, hits, marks);
      const { docs, codes } = entries;
      const rarity = this.rarityOf(term);
      this.decode(term, count);
      for (let i = 0; i < count; i++) {
        if (codes[i] === 0) continue;
        const place = marks[docs[i]] - 1;
        if (scores[place] >= 0 && this.scoring.isOnce) continue;
        scores[place] = Math.max(scores[place], 0) + (weights ? weights.score(rarity, codes[i], docs[i]) : 0);
      }
    }
    clearMarks(hits);
    hits.count = 0;
    for (let i = 0; i < gains.count; i++) if (scores[i] >= 0) hits.add(hits.docs[i], hits.scores[i] + scores[i]);
    giveBack(gains);
  }

  readonly positions = (doc: number): number[] => {
    const terms = (this.termSet ??= new Set(this.terms));
    const positions: number[] = [];
    this.visitRecord(doc, (term, position, field) => {
      if (terms.has(term) && this.counts(field) && positions.at(-1) !== position) positions.push(position);
    });
    return positions;
  };

  protected decode(term: number, count: number): void {
    const { masks, frequencies } = this.text.codes;
    const { docs, codes } = entries;
    const { mask } = this;
    for (let i = 0; i < count; i++) {
      const shared = codes[i] === UNCODED ? LATER_FIELDS : masks[codes[i]] & mask;
      if (shared === LATER_FIELDS) codes[i] = this.frequencyInRecord(term, docs[i]);
      else codes[i] = shared === 0 ? 0 : frequencies[codes[i]];
    }
  }

  /** Reads a term's entries for these hits, by going through the shorter of the two. */
  private readAmong(term: number, hits: Hits, marks: Int32Array): number {
    const { postings } = this;
    const length = postings.countOf(term);
    const { docs, codes } = entries.reserve(Math.min(length, hits.count));
    this.context.deadline.spend(Math.min(length, hits.count * ENTRIES_PER_PROBE) + ENTRIES_PER_PROBE);
    if (length < hits.count * ENTRIES_PER_PROBE) return postings.readMarked(term, marks, docs, codes);
    let count = 0;
    for (let i = 0; i < hits.count; i++) {
      const code = postings.codeOf(term, hits.docs[i]);
      if (code === ABSENT) continue;
      docs[count] = hits.docs[i];
      codes[count++] = code;
    }
    return count;
  }

  private counts(field: number): boolean {
    return this.fields?.includes(field) ?? true;
  }

  private frequencyInRecord(wanted: number, doc: number): number {
    let frequency = 0;
    let counted = 0;
    this.visitRecord(doc, (term, _position, field, weight) => {
      if (term !== wanted) return;
      frequency += weight;
      if (this.counts(field)) counted++;
    });
    return counted > 0 ? Math.min(frequency, 2 ** 31 - 1) : 0;
  }

  private visitRecord(doc: number, visit: OccurrenceVisitor): void {
    this.context.deadline.spend(this.text.forEachOccurrence(doc, visit));
  }
}
