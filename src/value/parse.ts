// The way from JSON text to a value: the kernel if it takes the text, and canonical.ts if not.
import { ByteSink } from '../base/sink.js';
import { writeCanonical } from './canonical.js';
import { kernelFor } from './kernels.js';
import type { FloatType } from './narrow-floats.js';
import type { Store } from './store.js';
import { putCanonical } from './unpack.js';
import type { Slot } from './word.js';

/** Returns the depth of the value: 0 for a scalar. Throws a JsonError, and then the slot is untouched. */
export function putParsed(
  store: Store,
  slot: Slot,
  bytes: Buffer,
  start = 0,
  end = bytes.length,
  floatType?: FloatType,
): number {
  const kernel = floatType ? undefined : kernelFor(end - start);
  const depth = kernel ? kernel.canonicalize(bytes, start, end) : -1;
  if (kernel && depth >= 0) {
    putCanonical(store, slot, kernel.memory, kernel.start, kernel.end);
    return depth;
  }
  const sink = new ByteSink();
  const exactDepth = writeCanonical(sink, bytes.subarray(start, end), floatType);
  putCanonical(store, slot, sink.bytes, 0, sink.length);
  return exactDepth;
}
