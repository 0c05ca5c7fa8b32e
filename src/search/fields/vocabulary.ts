// The terms of an index's text, words and stems alike, with their posting lists. Each word remembers its stem,
// so a stemmer runs once for each distinct word.
import { binaryBytes } from '../../base/bytes.js';
import { Dictionary } from '../structures/dictionary.js';
import { Postings } from '../structures/postings.js';
import { NO_ROW } from '../structures/rows.js';
import { LANGUAGES, MIN_STEMMED_BYTES, STEM_MARK, stemOf } from '../text/stemmers.js';

/** Languages are their places in LANGUAGES. */
export class Vocabulary extends Dictionary {
  readonly postings: Postings = new Postings(this);
  private readonly stems = this.newInts();
  /** The language of the remembered stem plus one, or 0 if there is none yet. */
  private readonly stemLanguages = this.newInts();
  /** How many words remember this term as their stem. It lives while one does, even if no document has it. */
  private readonly holders = this.newInts();

  /** The term of a word's stem, which is added if it is new. NO_ROW if the word is its own stem. */
  stemFor(word: number, language: number): number {
    if (this.stemLanguages.values[word] === language + 1) return this.stems.values[word];
    const text = this.markedStem(word, language);
    const stem = text === undefined ? NO_ROW : this.findOrAdd(binaryBytes(text), 0, text.length);
    if (stem !== NO_ROW) this.holders.values[stem]++;
    this.letGo(this.stems.values[word]);
    this.stems.values[word] = stem;
    this.stemLanguages.values[word] = language + 1;
    return stem;
  }

  /** As `stemFor`, and changes nothing. */
  knownStem(word: number, language: number): number {
    if (this.stemLanguages.values[word] === language + 1) return this.stems.values[word];
    const text = this.markedStem(word, language);
    return text === undefined ? NO_ROW : this.findText(text);
  }

  removeIfUnused(term: number): void {
    if (this.postings.countOf(term) > 0 || this.holders.values[term] > 0 || !this.has(term)) return;
    const stem = this.stems.values[term];
    this.remove(term);
    this.letGo(stem);
  }

  private letGo(stem: number): void {
    if (stem !== NO_ROW && --this.holders.values[stem] === 0) this.removeIfUnused(stem);
  }

  private markedStem(word: number, language: number): string | undefined {
    const text = this.textOf(word);
    const stem = text.length < MIN_STEMMED_BYTES ? text : stemOf(text, LANGUAGES[language]);
    return stem === text ? undefined : STEM_MARK + stem;
  }
}
