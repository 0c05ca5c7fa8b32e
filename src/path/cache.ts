import { copyOf, equalBytes, hashBytes } from '../base/bytes.js';
import { parsePath } from './parser.js';
import type { Dialect, Plan } from './plan.js';
import { Templates } from './templates.js';

const SETS = 512;
/** With the number of sets, this bounds the cache's memory. */
const MAX_CACHED_PATH_BYTES = 512;
const REMEMBERED_MISSES = 2048;

interface Entry {
  readonly text: Buffer;
  readonly plan: Plan;
}

/**
 * Compiled paths, found by their bytes. Each hash picks a set of two entries, the newer one first.
 * A path gets in when it comes a second time. One that is used once evicts nothing, and is cheap garbage.
 */
export class PlanCache {
  private readonly entries = new Array<Entry | undefined>(SETS * 2).fill(undefined);
  private readonly templates = new Templates();
  private readonly hashes = new Int32Array(SETS * 2);
  private readonly misses = new Int32Array(REMEMBERED_MISSES);

  compile(bytes: Buffer, start: number, end: number, dialect: Dialect): Plan {
    const length = end - start;
    if (length > MAX_CACHED_PATH_BYTES) return parsePath(copyOf(bytes, start, end), dialect);

    const hash = hashBytes(bytes, start, end);
    const first = (hash & (SETS - 1)) * 2;
    for (let way = first; way < first + 2; way++) {
      const entry = this.hashes[way] === hash ? this.entries[way] : undefined;
      if (
        entry?.text.length === length &&
        entry.plan.dialect === dialect &&
        equalBytes(entry.text, 0, bytes, start, length)
      ) {
        return entry.plan;
      }
    }
    const text = copyOf(bytes, start, end);
    const plan = this.templates.parse(text, dialect);
    if (this.isRepeated(hash)) this.add(first, hash, { text, plan });
    return plan;
  }

  private isRepeated(hash: number): boolean {
    const place = hash & (REMEMBERED_MISSES - 1);
    const last = this.misses[place];
    this.misses[place] = hash;
    return last === hash;
  }

  private add(first: number, hash: number, entry: Entry): void {
    this.entries[first + 1] = this.entries[first];
    this.hashes[first + 1] = this.hashes[first];
    this.entries[first] = entry;
    this.hashes[first] = hash;
  }
}
