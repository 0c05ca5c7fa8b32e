// Counts that the commands of hashes, sets and sorted sets read alike.
import type { Call } from '../../dispatch/call.js';

export const NOT_POSITIVE = 'ERR value is out of range, must be positive';
export const NO_KEYS = 'ERR numkeys should be greater than 0';

/** LIMIT 0 is no limit. */
export function readLimit(call: Call, index: number): number {
  return call.atLeast(index, 0, "ERR LIMIT can't be negative") || Infinity;
}

/** The positions of `count` arguments in a row. */
export function positions(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => first + i);
}
