import { Heap } from '../heap/heap.js';
import type { Address } from '../heap/pages.js';
import { NameTable } from './names.js';

/** The memory of one server's values: the heap, the shared member names, and the stack of temporary values. */
export class Store extends Heap {
  readonly names: NameTable = new NameTable(this);
  /** See temporaries.ts. */
  readonly temporaryBlocks: Address[] = [];
  temporaries = 0;

  /** The bytes that keys and values take. It is 0 when there are none. */
  get dataBytes(): number {
    return this.temporaryBlocks.reduce((bytes, block) => bytes - this.footprintOf(block), this.usedBytes);
  }
}
