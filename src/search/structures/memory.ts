// The memory of one index. It has a heap of its own, so dropping an index of any size is forgetting it.
import { Heap } from '../../heap/heap.js';

export class Memory extends Heap {
  /** What the index holds in typed arrays. */
  arrayBytes = 0;

  get totalBytes(): number {
    return this.usedBytes + this.arrayBytes;
  }
}
