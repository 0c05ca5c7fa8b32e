// The time and the memory that one aggregation may take. Running out of either is an error, never a partial result.
import { ReplyError } from '../../base/errors.js';
import { lazy } from '../../base/lazy.js';
import { MIB } from '../../base/limits.js';
import type { Meter } from '../expression/texts.js';
import { sizeOf, type Value } from '../expression/values.js';
import type { Deadline } from '../plan/deadline.js';
import { MAX_AGGREGATION_BYTES } from './limits.js';

/** Going through this many bytes takes about as long as a query takes over one document. */
const BYTES_PER_STEP = 8;
/** What an expression or a path takes once it is compiled, for each byte of its text. */
export const COMPILED_BYTES = 64;

/** A new typed array costs more than a pass over it, so those with an item for each row come from here if they fit. */
const scratch = lazy(() => new ArrayBuffer(4 * MIB));

export class Budget implements Meter {
  private lastingBytes = 0;
  private otherBytes = 0;
  private scratchEnd = 0;

  /** A cursor gets a new deadline for each read. */
  constructor(public deadline: Deadline) {}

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

  /** For work whose result holds nothing that it has not counted apart. */
  briefly<T>(work: () => T): T {
    const { otherBytes, scratchEnd } = this;
    const result = work();
    this.otherBytes = otherBytes;
    this.scratchEnd = scratchEnd;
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

  /** Of any content, and valid until the end of the command or of the brief work. */
  scratchIntegers(count: number): Int32Array {
    const start = this.takeScratch(count * Int32Array.BYTES_PER_ELEMENT);
    return start === undefined ? this.integers(count) : new Int32Array(scratch(), start, count);
  }

  scratchFloats(count: number): Float64Array {
    const start = this.takeScratch(count * Float64Array.BYTES_PER_ELEMENT);
    return start === undefined ? this.floats(count) : new Float64Array(scratch(), start, count);
  }

  private takeScratch(bytes: number): number | undefined {
    const start = this.scratchEnd;
    if (start + bytes > scratch().byteLength) return undefined;
    this.spend(bytes);
    this.scratchEnd += Math.ceil(bytes / Float64Array.BYTES_PER_ELEMENT) * Float64Array.BYTES_PER_ELEMENT;
    return start;
  }
}
