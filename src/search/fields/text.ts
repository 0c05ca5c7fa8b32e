// The index of all TEXT fields together: a term's frequency and its rarity are counted across them.
import { NO_BYTES } from '../../base/bytes.js';
import { fingerprintOf } from '../documents/fingerprint.js';
import { Values } from '../documents/values.js';
import type { Field } from '../schema/schema.js';
import { NO_ROW, type FloatColumn, type IntColumn, type Rows } from '../structures/rows.js';
import type { StopWords } from '../text/stop-words.js';
import { forEachWord, type WordVisitor } from '../text/tokenizer.js';
import { bitOf, Codes } from './codes.js';
import { wrongType, type FieldIndex } from './field-index.js';
import { BETWEEN_VALUES, TextRecords, Words } from './text-records.js';
import { Vocabulary } from './vocabulary.js';

/** From the last word of one value to the first of the next, in a field that has several. */
const POSITIONS_BETWEEN_VALUES = 100;

/** One row of the tally, for a term that the document had or has. */
const enum Tally {
  Term,
  Before = 1,
  After = 3,
  Frequency = 0,
  Mask = 1,
  Size = 5,
}

/** `weight` is what the occurrence adds to the term's frequency. A word and its stem share a position. */
export type OccurrenceVisitor = (term: number, position: number, field: number, weight: number) => void;

/** Keeps a field's values until the text of the whole document is indexed. */
class TextField implements FieldIndex {
  readonly weight: number;
  items = new Values();
  private readonly spare = this.items;

  constructor(readonly field: Field) {
    this.weight = Math.max(1, Math.floor(field.weight));
  }

  update(_doc: number, values: Values): void {
    const items = (this.items = values.flattened(this.spare));
    for (let i = 0; i < items.count; i++) if (!items.isText(i)) throw wrongType(items.types[i]);
  }

  remove(): void {
    this.items = this.spare;
    this.spare.clear();
  }
}

export class TextIndex {
  readonly vocabulary: Vocabulary;
  readonly records: TextRecords;
  readonly codes = new Codes();
  /** The weights of a document's words, summed. */
  readonly lengths: FloatColumn;
  totalLength = 0;
  private readonly fields: TextField[] = [];
  /** For each term, where it is in the tally plus one. It is 0 between updates. */
  private readonly tallied: IntColumn;
  private readonly before = new Words();
  private readonly after = new Words();

  constructor(
    documents: Rows,
    private readonly stopWords: StopWords,
  ) {
    this.vocabulary = new Vocabulary(documents.memory);
    this.tallied = this.vocabulary.newInts();
    this.records = new TextRecords(documents);
    this.lengths = documents.newFloats(0);
  }

  /** Each field's `update` is to be called for a document, and then `commit`. */
  addField(field: Field): FieldIndex {
    return this.fields[this.fields.push(new TextField(field)) - 1];
  }

  /** A field's place among the TEXT fields, or -1. */
  placeOf(field: Field): number {
    return this.fields.findIndex((text) => text.field === field);
  }

  /** Makes the values that the fields were last given the text of a document. */
  commit(doc: number, language: number): void {
    const { before, after, fields, records } = this;
    records.readSections(doc, before);
    after.clear(language);
    for (let place = 0; place < fields.length; place++) {
      if (fields[place].items.count > 0) after.addSection(place, fingerprintOf(fields[place].items), 0);
    }
    if (after.hasSectionsOf(before)) return;
    records.readTerms(doc, before);
    for (let section = 0, old = 0; section < after.sections; section++) {
      const place = after.fields[section];
      while (old < before.sections && before.fields[old] < place) old++;
      if (
        old < before.sections &&
        before.fields[old] === place &&
        before.fingerprints[old] === after.fingerprints[section]
      ) {
        for (let i = before.startOf(old); i < before.ends[old]; i++) after.add(before.terms[i]);
      } else {
        this.tokenize(fields[place]);
      }
      after.ends[section] = after.count;
    }
    this.updatePostings(doc);
    records.write(doc, before, after);
  }

  /** Visits the words of a document and their stems, in order. Returns how many words there are. */
  forEachOccurrence(doc: number, visit: OccurrenceVisitor): number {
    const { before: words, vocabulary } = this;
    this.records.readSections(doc, words);
    this.records.readTerms(doc, words);
    for (let section = 0, i = 0, position = 0; section < words.sections; section++) {
      const place = words.fields[section];
      const { weight, field } = this.fields[place];
      for (; i < words.ends[section]; i++) {
        const term = words.terms[i];
        position += term === BETWEEN_VALUES ? POSITIONS_BETWEEN_VALUES - 1 : 1;
        if (term === BETWEEN_VALUES) continue;
        visit(term, position, place, weight);
        const stem = field.isStemmed ? vocabulary.knownStem(term, words.language) : NO_ROW;
        if (stem !== NO_ROW) visit(stem, position, place, 1);
      }
    }
    return words.count;
  }

  private readonly addWord: WordVisitor = (word, length) => {
    if (!this.stopWords.hasBytes(word, length)) this.after.add(this.vocabulary.findOrAdd(word, 0, length));
  };

  private tokenize({ field, items: { count, sources, starts, ends } }: TextField): void {
    for (let i = 0; i < count; i++) {
      if (i > 0) this.after.add(BETWEEN_VALUES);
      if (starts[i] < ends[i]) forEachWord(sources[i], starts[i], ends[i], this.addWord);
      else if (field.indexesEmpty) this.after.add(this.vocabulary.findOrAdd(NO_BYTES, 0, 0));
    }
  }

  /** Touches only the lists of terms that came, went, or changed in frequency or fields. */
  private updatePostings(doc: number): void {
    const { vocabulary, codes } = this;
    const { postings } = vocabulary;
    const tally: number[] = [];
    this.count(this.before, tally, Tally.Before);
    const length = this.count(this.after, tally, Tally.After);
    this.totalLength += length - this.lengths.values[doc];
    this.lengths.values[doc] = length;
    const emptied: number[] = [];
    for (let row = 0; row < tally.length; row += Tally.Size) {
      const term = tally[row + Tally.Term];
      const frequency = tally[row + Tally.After + Tally.Frequency];
      const mask = tally[row + Tally.After + Tally.Mask];
      this.tallied.values[term] = 0;
      if (frequency === tally[row + Tally.Before + Tally.Frequency] && mask === tally[row + Tally.Before + Tally.Mask])
        continue;
      if (frequency > 0) postings.set(term, doc, codes.codeFor(frequency, mask));
      else if (postings.remove(term, doc) === 0) emptied.push(term);
    }
    for (const term of emptied) vocabulary.removeIfUnused(term);
  }

  /** Adds words to one side of the tally, and returns their length. */
  private count(words: Words, tally: number[], side: number): number {
    let length = 0;
    for (let section = 0, i = 0; section < words.sections; section++) {
      const { weight, field } = this.fields[words.fields[section]];
      const bit = bitOf(words.fields[section]);
      for (; i < words.ends[section]; i++) {
        const term = words.terms[i];
        if (term === BETWEEN_VALUES) continue;
        length += weight;
        this.countTerm(tally, side, term, weight, bit);
        const stem = field.isStemmed ? this.vocabulary.stemFor(term, words.language) : NO_ROW;
        if (stem !== NO_ROW) this.countTerm(tally, side, stem, 1, bit);
      }
    }
    return length;
  }

  private countTerm(tally: number[], side: number, term: number, weight: number, bit: number): void {
    const tallied = this.tallied.values;
    if (tallied[term] === 0) tallied[term] = tally.push(term, 0, 0, 0, 0) - Tally.Size + 1;
    const at = tallied[term] - 1 + side;
    tally[at + Tally.Frequency] += weight;
    tally[at + Tally.Mask] |= bit;
  }
}
