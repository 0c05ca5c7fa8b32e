// The time and the memory that one aggregation may take. Running out of either is an error, never a partial result.
import { ReplyError } from '../../base/errors.js';
import { MIB } from '../../base/limits.js';
import type { Meter } from '../expression/texts.js';
import { sizeOf, type Value } from '../expression/values.js';
import { MAX_AGGREGATION_BYTES } from './limits.js';

/** Going through this many bytes takes about as long as a query takes over one document. */
const BYTES_PER_STEP = 8;

export class Budget implements Meter {
  private lastingBytes = 0;
  private otherBytes = 0;

  /** A cursor gets a new deadline for each read. */
  constructor(public deadline: { spend(steps: number): void }) {}

  /** An estimate of what is held. */
  get heldBytes(): number {
    return this.lastingBytes + this.otherBytes;
  }

  spend(bytes: number): void {
    this.deadline.spend(Math.ceil(bytes / BYTES_PER_STEP));
  }

  /** Memory is paid for in time too, as something has to fill it. */
  hold(bytes: number): void {
    this.spend(bytes);
    this.otherBytes += bytes;
    if (this.heldBytes <= MAX_AGGREGATION_BYTES) return;
    throw new ReplyError(`ERR the aggregation needs more than ${MAX_AGGREGATION_BYTES / MIB} MiB: narrow its query`);
  }

  /** For what outlasts the brief work that it is part of. */
  holdForGood(bytes: number): void {
    this.lastingBytes += bytes;
    this.hold(0);
  }

  paid<T extends Value>(value: T): T {
    this.spend(sizeOf(value));
    return value;
  }

  keep<T extends Value>(value: T): T {
    this.hold(sizeOf(value));
    return value;
  }

  release(bytes: number): void {
    this.otherBytes -= bytes;
  }

  /** For work whose result holds nothing that it has not counted apart. */
  briefly<T>(work: () => T): T {
    const { otherBytes } = this;
    const result = work();
    this.otherBytes = otherBytes;
    return result;
  }

  integers(count: number): Int32Array {
    this.hold(count * Int32Array.BYTES_PER_ELEMENT);
    return new Int32Array(count);
  }

  floats(count: number): Float64Array {
    this.hold(count * Float64Array.BYTES_PER_ELEMENT);
    return new Float64Array(count);
  }
}
