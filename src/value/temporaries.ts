// A stack of slots for values that are in no document: parsed arguments, computed results, removed items.
// The stack owns what they hold, and is emptied after every command, so a failure leaks nothing.
import { advance } from '../heap/pages.js';
import { putCopy, release } from './ownership.js';
import type { Store } from './store.js';
import { putMoved, putNull, type Slot } from './word.js';

const enum Block {
  Bits = 10,
  Slots = 1 << Bits,
}

export function temporaryAt(store: Store, index: number): Slot {
  return advance(store.temporaryBlocks[index >> Block.Bits], index & (Block.Slots - 1)) as Slot;
}

/** A new slot that holds null. It never moves. */
export function temporary(store: Store): Slot {
  if (store.temporaries >> Block.Bits === store.temporaryBlocks.length) {
    store.temporaryBlocks.push(store.allocate(Block.Slots * 8));
  }
  const slot = temporaryAt(store, store.temporaries++);
  putNull(store, slot);
  return slot;
}

export function temporaryCopy(store: Store, source: Slot): Slot {
  const slot = temporary(store);
  putCopy(store, slot, source);
  return slot;
}

/** Moves a value out of its slot, which becomes null. */
export function takeOut(store: Store, source: Slot): Slot {
  const slot = temporary(store);
  putMoved(store, slot, source);
  return slot;
}

/** Frees the temporaries made since `store.temporaries` was `mark`. */
export function releaseTemporaries(store: Store, mark = 0): void {
  while (store.temporaries > mark) release(store, temporaryAt(store, --store.temporaries));
  if (store.temporaryBlocks.length > (mark >> Block.Bits) + 2) {
    for (const block of store.temporaryBlocks.splice((mark >> Block.Bits) + 2)) store.free(block);
  }
}
