// The time and the JavaScript heap that one query may take. Work is counted in steps, so that the clock is seldom read.
import { getHeapStatistics } from 'node:v8';
import { ReplyError } from '../../base/errors.js';
import { tick } from '../../base/time.js';
import type { QueryOptions } from '../query/options.js';

/** A step is one document or term looked at, some nanoseconds. */
const STEPS_PER_LOOK = 20_000;
/** Most queries end sooner, and never pay for a look at the heap. */
const MS_PER_HEAP_LOOK = 5;
/** Of the heap that was free. Garbage alone takes at most half before it is collected. */
const HEAP_SHARE = 2 / 3;

export class Deadline {
  private readonly ms: number;
  private readonly start = tick();
  private steps = 0;
  private nextHeapLookMs = MS_PER_HEAP_LOOK;
  private maxHeapBytes: number | undefined;

  /** As in RediSearch, 0 asks for no limit. It gets the longest that there is. */
  constructor({ timeoutMs, settings }: Pick<QueryOptions, 'timeoutMs' | 'settings'>) {
    this.ms = Math.min((timeoutMs ?? settings.searchTimeout) || Infinity, settings.searchMaxTimeout || Infinity);
  }

  spend(steps: number): void {
    if ((this.steps += steps) > STEPS_PER_LOOK) this.check();
  }

  check(): void {
    this.steps = 0;
    const passedMs = tick() - this.start;
    if (passedMs > this.nextHeapLookMs) this.checkHeap(passedMs);
    if (passedMs <= this.ms) return;
    throw new ReplyError(
      `Timeout limit was reached after ${this.ms} ms. Narrow the query, or raise TIMEOUT, search-timeout or search-max-timeout`,
    );
  }

  /** A query can multiply what it holds in many ways, and a full heap ends the process. */
  private checkHeap(passedMs: number): void {
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    this.nextHeapLookMs = passedMs + MS_PER_HEAP_LOOK;
    this.maxHeapBytes ??= used + (limit - used) * HEAP_SHARE;
    if (used > this.maxHeapBytes)
      throw new ReplyError('ERR the query needs too much of the JavaScript heap: narrow it');
  }
}
