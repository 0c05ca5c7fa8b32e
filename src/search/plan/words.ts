// The matcher for a union of terms of text: a word with its stem, or all that a pattern stands for.
import { bitOf, LATER_FIELDS, Posting, UNCODED } from '../fields/codes.js';
import type { TextIndex } from '../fields/text.js';
import { ABSENT } from '../structures/postings.js';
import { clearMarks, entries, giveBack, markHits, takeHits, type Hits } from './hits.js';
import type { Context, Matcher } from './matcher.js';
import { TERM_STEPS } from './tags.js';

/** Looking one document up in a list costs about as much as reading this many of its entries. */
const ENTRIES_PER_PROBE = 32;
/** The score of a hit that no term has matched yet. */
const UNMATCHED = -1;

export interface Wanted {
  readonly term: number;
  readonly weight: number;
  /** Places among the TEXT fields, if not all count. */
  readonly fields: readonly number[] | undefined;
}

/** A wanted term, as the lists are asked about it. */
class Aim {
  readonly mask: number;

  constructor(
    readonly rarity: number,
    readonly fields: Wanted['fields'],
  ) {
    this.mask = fields ? fields.reduce((mask, field) => mask | bitOf(field), 0) : -1;
  }

  counts(field: number): boolean {
    return this.fields?.includes(field) ?? true;
  }
}

const NO_AIM = new Aim(0, []);

/** A posting list, which is read once for its own term and for the stem that it feeds. */
interface Source {
  readonly term: number;
  own: Aim;
  stem: Aim;
}

const fromRecord = new Int32Array(Posting.Size);

export class Words implements Matcher {
  readonly estimate: number = 0;
  private readonly sources: Source[] = [];
  /** Of the stem whose frequency is summed over its words before it is scored. */
  private stemRarity = 0;
  private fieldsByTerm: Map<number, Wanted['fields']> | undefined;

  /** With `scoresOnce`, as for a pattern, only a document's first term scores. Without it, at most one term is a stem. */
  constructor(
    private readonly context: Context,
    private readonly text: TextIndex,
    private readonly wanted: readonly Wanted[],
    private readonly scoresOnce: boolean,
  ) {
    const { vocabulary } = text;
    for (const { term, weight, fields } of wanted) {
      const aim = new Aim(weight * (context.weights?.rarityOf(vocabulary.documentCounts.values[term]) ?? 0), fields);
      this.addSource(term, 'own', aim);
      if (!vocabulary.isStem(term)) continue;
      this.stemRarity = aim.rarity;
      for (const source of vocabulary.sourcesOf(term)) this.addSource(source, 'stem', aim);
    }
    for (const { term } of this.sources) this.estimate += vocabulary.postings.countOf(term);
  }

  collect(hits: Hits): void {
    const { postings } = this.text.vocabulary;
    const { documents } = this.context.index;
    const gains = this.takeGains(Math.min(this.estimate, documents.size));
    const marks = this.sources.length > 1 ? markHits(hits, documents.end) : undefined;
    hits.reserve(gains.count);
    for (const source of this.sources) {
      const { docs, codes, places } = entries.reserve(postings.countOf(source.term));
      const count = postings.read(source.term, docs, codes);
      if (marks) for (let i = 0; i < count; i++) places[i] = (marks[docs[i]] ||= hits.add(docs[i], 0)) - 1;
      else for (let i = 0; i < count; i++) places[i] = hits.add(docs[i], 0) - 1;
      this.gather(source, count, gains);
    }
    if (marks) clearMarks(hits);
    this.keepMatched(hits, gains);
  }

  filter(hits: Hits): void {
    const gains = this.takeGains(hits.count);
    const marks = markHits(hits, this.context.index.documents.end);
    for (const source of this.sources) this.gather(source, this.readAmong(source.term, hits, marks), gains);
    clearMarks(hits);
    this.keepMatched(hits, gains);
  }

  get positions(): (doc: number) => number[] {
    const wanted = (this.fieldsByTerm ??= new Map(this.wanted.map(({ term, fields }) => [term, fields])));
    return (doc) => {
      const positions: number[] = [];
      const words = this.text.forEachOccurrence(doc, (term, position, field) => {
        if (!wanted.has(term) || positions.at(-1) === position) return;
        if (wanted.get(term)?.includes(field) ?? true) positions.push(position);
      });
      this.context.deadline.spend(words * 4);
      return positions;
    };
  }

  private addSource(term: number, role: 'own' | 'stem', aim: Aim): void {
    if (this.text.vocabulary.postings.countOf(term) === 0) return;
    const known = this.scoresOnce ? undefined : this.sources.find((source) => source.term === term);
    const source = known ?? { term, own: NO_AIM, stem: NO_AIM };
    source[role] = aim;
    if (!known) this.sources.push(source);
  }

  /** For each hit, what it scores here, and in place of a document its stem's frequency, doubled, plus 1 if that counts. */
  private takeGains(count: number): Hits {
    const gains = takeHits().reserve(count);
    gains.count = count;
    gains.docs.fill(0, 0, count);
    gains.scores.fill(UNMATCHED, 0, count);
    return gains;
  }

  /** Reads a term's entries for these hits, by going through the shorter of the two. */
  private readAmong(term: number, hits: Hits, marks: Int32Array): number {
    const { postings } = this.text.vocabulary;
    const length = postings.countOf(term);
    const { docs, codes, places } = entries.reserve(Math.min(length, hits.count) + 1);
    this.context.deadline.spend(Math.min(length, hits.count * ENTRIES_PER_PROBE));
    let count = 0;
    if (length < hits.count * ENTRIES_PER_PROBE) {
      count = postings.readMarked(term, marks, docs, codes);
    } else {
      for (let i = 0; i < hits.count; i++) {
        docs[count] = hits.docs[i];
        if ((codes[count] = postings.codeOf(term, hits.docs[i])) !== ABSENT) count++;
      }
    }
    for (let i = 0; i < count; i++) places[i] = marks[docs[i]] - 1;
    return count;
  }

  private gather(source: Source, count: number, { docs: stems, scores }: Hits): void {
    const { weights, deadline } = this.context;
    const { docs, codes, places } = entries;
    const { own, stem } = source;
    const { scoresOnce } = this;
    const { descriptions } = this.text.codes;
    const [ownMask, stemMask] = [own.mask, stem.mask];
    const unsure = (own.fields ? ownMask & LATER_FIELDS : 0) | (stem.fields ? stemMask & LATER_FIELDS : 0);
    for (let i = 0; i < count; i++) {
      const place = places[i];
      if (scoresOnce && scores[place] !== UNMATCHED) continue;
      let numbers = descriptions;
      let at = codes[i] * Posting.Size;
      if (codes[i] === UNCODED || (numbers[at + Posting.Fields] | numbers[at + Posting.StemFields]) & unsure) {
        numbers = this.describeFromRecord(source, docs[i]);
        at = 0;
      }
      if (numbers[at + Posting.Fields] & ownMask) {
        const score = weights ? weights.score(own.rarity, numbers[at + Posting.Frequency], docs[i]) : 0;
        scores[place] = scores[place] === UNMATCHED ? score : scores[place] + score;
      }
      if (stem === NO_AIM) continue;
      const counts = (numbers[at + Posting.StemFields] & stemMask) !== 0;
      const frequency = numbers[at + Posting.StemFrequency];
      if (!scoresOnce) stems[place] = (stems[place] + frequency * 2) | Number(counts);
      else if (counts) scores[place] = weights ? weights.score(stem.rarity, frequency, docs[i]) : 0;
    }
    deadline.spend(count * 2 + TERM_STEPS);
  }

  private keepMatched(hits: Hits, gains: Hits): void {
    const { weights } = this.context;
    const { docs, scores, count } = hits;
    const { docs: stems, scores: gained } = gains;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      let gain = gained[i];
      if (stems[i] & 1)
        gain = (gain < 0 ? 0 : gain) + (weights ? weights.score(this.stemRarity, stems[i] >> 1, docs[i]) : 0);
      docs[kept] = docs[i];
      scores[kept] = scores[i] + gain;
      kept += Number(gain >= 0);
    }
    hits.count = kept;
    giveBack(gains);
    this.context.deadline.spend(count);
  }

  /** Its masks say only whether the occurrences count for the source's aims. */
  private describeFromRecord({ term: wanted, own, stem }: Source, doc: number): Int32Array<ArrayBuffer> {
    fromRecord.fill(0);
    const words = this.text.forEachOccurrence(doc, (_term, _position, field, weight, source) => {
      if (source !== wanted) return;
      const isWord = weight > 0;
      const at = isWord ? Posting.Frequency : Posting.StemFrequency;
      fromRecord[at] = Math.min(2 ** 30 - 1, fromRecord[at] + Math.max(1, weight));
      if ((isWord ? own : stem).counts(field)) fromRecord[isWord ? Posting.Fields : Posting.StemFields] = -1;
    });
    this.context.deadline.spend(words * 4);
    return fromRecord;
  }
}
