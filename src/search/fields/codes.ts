// What a posting says of its term in its document: how often it is there, and in which fields. Few such pairs are
// common, so each gets a code of 11 bits. A posting whose pair got none leaves the answer to the document's record.
import { MAX_CODE } from '../structures/postings.js';

export const UNCODED = MAX_CODE;

const LAST_BIT = 30;
/** The bit that all TEXT fields after the first thirty share. */
export const LATER_FIELDS = 1 << LAST_BIT;

const MAX_CODED_FREQUENCY = 4095;

/** Takes a place among the TEXT fields. */
export function bitOf(field: number): number {
  return 1 << Math.min(field, LAST_BIT);
}

export class Codes {
  readonly frequencies: number[] = [];
  readonly masks: number[] = [];
  private readonly codes = new Map<number, number>();

  codeFor(frequency: number, mask: number): number {
    if (frequency > MAX_CODED_FREQUENCY) return UNCODED;
    const pair = mask * (MAX_CODED_FREQUENCY + 1) + frequency;
    const known = this.codes.get(pair);
    if (known !== undefined || this.codes.size === UNCODED) return known ?? UNCODED;
    this.codes.set(pair, this.masks.length);
    this.frequencies.push(frequency);
    return this.masks.push(mask) - 1;
  }
}
