// The matcher for words side by side. Few documents that have all the words have the phrase, so only those are scored.
import type { TextIndex } from '../fields/text.js';
import type { Hits } from './hits.js';
import { And } from './logic.js';
import type { Context, Matcher } from './matcher.js';

/** The records of this many documents are fetched together. */
const BATCH = 32;

export class Phrase extends And {
  /** `words` score, and `unscored` finds the same documents. `confirm` is asked about those with the phrase in any field. */
  constructor(
    private readonly context: Context,
    private readonly text: TextIndex,
    private readonly terms: readonly number[],
    words: readonly Matcher[],
    private readonly unscored: Matcher,
    confirm: ((doc: number) => boolean) | undefined,
  ) {
    super(words, confirm);
  }

  override collect(hits: Hits): void {
    this.unscored.collect(hits);
    this.keepSideBySide(hits);
  }

  override filter(hits: Hits): void {
    this.unscored.filter(hits);
    this.keepSideBySide(hits);
  }

  private keepSideBySide(hits: Hits): void {
    const { terms } = this;
    const { records } = this.text;
    const { docs, scores, count } = hits;
    hits.count = 0;
    for (let first = 0; first < count; first += BATCH) {
      const end = Math.min(count, first + BATCH);
      this.context.deadline.spend(records.prefetch(docs, first, end) * terms.length);
      for (let i = first; i < end; i++) if (records.hasPhrase(docs[i], terms)) hits.add(docs[i], scores[i]);
    }
    if (this.context.weights || this.confirm) super.filter(hits);
  }
}
