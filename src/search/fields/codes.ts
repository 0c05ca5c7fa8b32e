// What a posting says of its term in its document. Few such descriptions are common, so each gets a code of 11 bits.
// A posting whose description got none leaves the answer to the document's record.
import { MAX_CODE } from '../structures/postings.js';

export const UNCODED = MAX_CODE;

const LAST_BIT = 30;
/** The bit that all TEXT fields after the first thirty share. */
export const LATER_FIELDS = 1 << LAST_BIT;

/** The numbers of a description. */
export const enum Posting {
  /** The weights of the term's occurrences, summed. */
  Frequency,
  Fields,
  /** How many occurrences count for a stem: the word's, or the term itself if it is one. */
  StemFrequency,
  StemFields,
  Size,
}

/** Takes a place among the TEXT fields. */
export function bitOf(field: number): number {
  return 1 << Math.min(field, LAST_BIT);
}

const BUCKET_BITS = 8;

export class Codes {
  /** The description of each code. */
  descriptions = new Int32Array(16 * Posting.Size);
  private count = 0;
  /** Chains of codes plus one, by their hash. */
  private readonly heads = new Int16Array(1 << BUCKET_BITS);
  private readonly next: number[] = [];

  /** Takes a description at a place in some numbers. */
  codeFor(numbers: Int32Array, at: number): number {
    let hash = 0;
    for (let i = 0; i < Posting.Size; i++) hash = Math.imul(hash ^ numbers[at + i], 0x9e3779b1);
    const bucket = hash >>> (32 - BUCKET_BITS);
    for (let code = this.heads[bucket] - 1; code >= 0; code = this.next[code] - 1) {
      if (areSame(this.descriptions, code * Posting.Size, numbers, at)) return code;
    }
    if (this.count === UNCODED) return UNCODED;
    const code = this.count++;
    if (code * Posting.Size === this.descriptions.length) {
      const larger = new Int32Array(this.descriptions.length * 2);
      larger.set(this.descriptions);
      this.descriptions = larger;
    }
    this.descriptions.set(numbers.subarray(at, at + Posting.Size), code * Posting.Size);
    this.next[code] = this.heads[bucket];
    this.heads[bucket] = code + 1;
    return code;
  }
}

export function areSame(a: Int32Array, at: number, b: Int32Array, bAt: number): boolean {
  return a[at] === b[bAt] && a[at + 1] === b[bAt + 1] && a[at + 2] === b[bAt + 2] && a[at + 3] === b[bAt + 3];
}
