// The time that one query may take. Work is counted in steps, so that the clock is seldom read.
import { ReplyError } from '../../base/errors.js';
import { tick } from '../../base/time.js';
import type { QueryOptions } from '../query/options.js';

/** A step is one document or term looked at, some nanoseconds. */
const STEPS_PER_LOOK = 20_000;

export class Deadline {
  private readonly ms: number;
  private readonly start = tick();
  private steps = 0;

  /** As in RediSearch, 0 asks for no limit. It gets the longest that there is. */
  constructor({ timeoutMs, settings }: Pick<QueryOptions, 'timeoutMs' | 'settings'>) {
    this.ms = Math.min((timeoutMs ?? settings.searchTimeout) || Infinity, settings.searchMaxTimeout || Infinity);
  }

  spend(steps: number): void {
    if ((this.steps += steps) > STEPS_PER_LOOK) this.check();
  }

  check(): void {
    this.steps = 0;
    if (tick() - this.start <= this.ms) return;
    throw new ReplyError(
      `Timeout limit was reached after ${this.ms} ms. Narrow the query, or raise TIMEOUT, search-timeout or search-max-timeout`,
    );
  }
}
