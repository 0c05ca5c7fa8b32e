// Posting lists without codes. A list of one document takes no block: the document stands in the place of its root.
// Most terms of a field of identifiers are like that.
import { Postings } from './postings.js';

export class PlainPostings extends Postings {
  override read(term: number, docs: Int32Array, codes: Int32Array): number {
    if (this.countOf(term) > 1) return super.read(term, docs, codes);
    docs[0] = this.roots.values[term];
    return this.countOf(term);
  }

  override set(term: number, doc: number): void {
    if (this.countOf(term) === 0) return this.setSole(term, doc, 1);
    if (this.countOf(term) === 1) {
      const sole = this.roots.values[term];
      this.setSole(term, 0, 0);
      super.set(term, sole, 0);
    }
    super.set(term, doc, 0);
  }

  override remove(term: number, doc: number): number {
    if (this.countOf(term) === 1) {
      this.setSole(term, 0, 0);
    } else if (super.remove(term, doc) === 1) {
      const sole = this.firstOf(term);
      super.remove(term, sole);
      this.setSole(term, sole, 1);
    }
    return this.countOf(term);
  }

  private setSole(term: number, doc: number, count: number): void {
    this.entries += count - this.countOf(term);
    this.roots.values[term] = doc;
    this.counts.values[term] = count;
  }
}
