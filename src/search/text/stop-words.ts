// Words that are too common to index.
import { binaryBytes, equalBytes } from '../../base/bytes.js';

// prettier-ignore
export const DEFAULT_STOP_WORDS: readonly string[] = [
  'a', 'is', 'the', 'an', 'and', 'are', 'as', 'at', 'be', 'but', 'by', 'for', 'if', 'in', 'into', 'it', 'no',
  'not', 'of', 'on', 'or', 'such', 'that', 'their', 'then', 'there', 'these', 'they', 'this', 'to', 'was', 'will', 'with',
];

const BUCKETS = 256;

function bucketOf(word: Buffer, length: number): number {
  return length === 0 ? 0 : (word[0] * 31 + word[length - 1] * 7 + length) % BUCKETS;
}

/** A set of lower-case words that can be asked about bytes too, which spares the indexer a string for each word. */
export class StopWords extends Set<string> {
  private readonly buckets = new Array<Buffer[] | undefined>(BUCKETS).fill(undefined);

  constructor(words: readonly string[]) {
    super(words);
    for (const word of [...this].map(binaryBytes)) (this.buckets[bucketOf(word, word.length)] ??= []).push(word);
  }

  hasBytes(word: Buffer, length: number): boolean {
    const bucket = this.buckets[bucketOf(word, length)];
    if (bucket === undefined) return false;
    for (const other of bucket) if (other.length === length && equalBytes(other, 0, word, 0, length)) return true;
    return false;
  }
}
