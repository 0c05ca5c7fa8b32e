// Picks the first few of many items without sorting them all.
import type { Deadline } from '../plan/deadline.js';

/** What an item that enters the heap costs, in steps of the deadline. */
const HEAP_STEPS = 30;

/**
 * The places of the `wanted` first items in order: by rising key, and then as `breakTie` says. It keeps a heap whose
 * top is the last of the best so far, so most items cost one comparison of numbers.
 */
export function best(
  keys: Float64Array,
  count: number,
  wanted: number,
  breakTie: (a: number, b: number) => number,
  deadline: Deadline,
): number[] {
  const heap: number[] = [];
  const isAfter = (a: number, b: number): boolean => keys[a] > keys[b] || (keys[a] === keys[b] && breakTie(a, b) > 0);
  const sink = (item: number, at: number, size: number): void => {
    for (let child = at * 2 + 1; child < size; child = at * 2 + 1) {
      if (child + 1 < size && isAfter(heap[child + 1], heap[child])) child++;
      if (!isAfter(heap[child], item)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = item;
    deadline.spend(HEAP_STEPS);
  };

  const size = Math.min(wanted, count);
  if (size === 0) return heap;
  for (let i = 0; i < size; i++) heap.push(i);
  for (let at = (size >> 1) - 1; at >= 0; at--) sink(heap[at], at, size);
  for (let i = size, limit = keys[heap[0]]; i < count; i++) {
    if (keys[i] > limit || !isAfter(heap[0], i)) continue;
    sink(i, 0, size);
    limit = keys[heap[0]];
  }
  for (let end = size - 1; end > 0; end--) {
    const last = heap[0];
    sink(heap[end], 0, end);
    heap[end] = last;
  }
  return heap;
}
