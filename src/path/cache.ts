import { copyBytes, equalBytes, hashBytes } from '../base/bytes.js';
import { parsePath } from './parser.js';
import type { Dialect, Plan } from './plan.js';

const SETS = 512;
/** With the number of sets, this bounds the cache's memory. */
const MAX_CACHED_PATH_BYTES = 512;

interface Entry {
  readonly text: Buffer;
  readonly plan: Plan;
}

/** Compiled paths, found by their bytes. Each hash picks a set of two entries, the newer one first. */
export class PlanCache {
  private readonly entries = new Array<Entry | undefined>(SETS * 2).fill(undefined);

  compile(bytes: Buffer, start: number, end: number, dialect: Dialect): Plan {
    const length = end - start;
    if (length > MAX_CACHED_PATH_BYTES) return parsePath(Buffer.from(bytes.subarray(start, end)), dialect);

    const first = (hashBytes(bytes, start, end) & (SETS - 1)) * 2;
    for (let way = first; way < first + 2; way++) {
      const entry = this.entries[way];
      if (
        entry?.text.length === length &&
        entry.plan.dialect === dialect &&
        equalBytes(entry.text, 0, bytes, start, length)
      ) {
        return entry.plan;
      }
    }
    const text = Buffer.allocUnsafe(length);
    copyBytes(bytes, start, end, text, 0);
    const plan = parsePath(text, dialect);
    this.entries[first + 1] = this.entries[first];
    this.entries[first] = { text, plan };
    return plan;
  }
}
