// Brings the keys of a pipeline into the processor's cache before their commands run. A look-up waits for memory
// three times in a row: bucket, entry, value. Taking each step for many keys in one loop makes the waits overlap.
// It only reads, so a wrong guess costs a little time and nothing else.
import { hashBytes } from '../base/bytes.js';
import { NO_ADDRESS } from '../heap/pages.js';
import { valueOf, type Database, type Entry } from '../keyspace/database.js';
import { Request } from '../resp/request.js';
import { skimFirstArguments } from '../resp/skim.js';
import type { Store } from '../value/store.js';
import { blockOf, ownsBlock } from '../value/word.js';

/** Fewer keys than this mostly stay in the cache by themselves. */
const MIN_DATABASE_SIZE = 16_384;
const MAX_FRAMES = 32;
/** Bounds the hashing of an argument that is no key. */
const MAX_KEY_BYTES = 256;
/** The processor itself reads on from there. */
const VALUE_BYTES = 192;

const keys = new Request();
const hashes = new Int32Array(MAX_FRAMES);
const entries = new Int32Array(MAX_FRAMES);

/** Takes input that starts with a frame. Returns how many requests need no further call. */
export function prefetch(store: Store, { table }: Database, bytes: Buffer, start: number, end: number): number {
  if (table.size < MIN_DATABASE_SIZE) return MAX_FRAMES;
  const frames = skimFirstArguments(bytes, start, end, MAX_FRAMES, keys);
  const { count } = keys;
  for (let i = 0; i < count; i++) {
    hashes[i] = hashBytes(bytes, keys.start(i), Math.min(keys.end(i), keys.start(i) + MAX_KEY_BYTES));
  }
  table.prefetch(hashes, count, entries);
  for (let i = 0; i < count; i++) {
    const entry = entries[i] as Entry;
    if (entry !== NO_ADDRESS && ownsBlock(store, valueOf(entry)))
      store.touch(blockOf(store, valueOf(entry)), VALUE_BYTES);
  }
  return frames;
}
