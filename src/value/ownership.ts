// Freeing and copying whole values.
import {
  containerOf,
  countOf,
  nameIn,
  newContainer,
  parsedCapacity,
  setCapacity,
  setCount,
  setName,
  slotIn,
} from './container.js';
import type { Store } from './store.js';
import { putText, textBytes, textLength, textStart } from './text.js';
import { blockOf, ownsBlock, putMoved, putNull, putWord, Tag, tagOf, Word, type Slot } from './word.js';

/** Frees all that a value owns. The slot becomes null. */
export function release(store: Store, slot: Slot): void {
  if (ownsBlock(store, slot)) {
    if (tagOf(store, slot) >= Tag.Array) releaseChildren(store, slot);
    store.free(blockOf(store, slot));
  }
  putNull(store, slot);
}

function releaseChildren(store: Store, slot: Slot): void {
  const container = containerOf(store, slot);
  const isObject = tagOf(store, slot) === Tag.Object;
  for (let position = 0, length = countOf(store, container); position < length; position++) {
    release(store, slotIn(container, position));
    if (isObject) store.names.release(nameIn(store, container, position));
  }
}

/** Frees the target's value and moves the source's in. The source must not lie within the target. */
export function replace(store: Store, target: Slot, source: Slot): void {
  release(store, target);
  putMoved(store, target, source);
}

/** The copy has the capacities that it would have if parsed. */
export function putCopy(store: Store, target: Slot, source: Slot): void {
  const tag = tagOf(store, source);
  if (!ownsBlock(store, source)) {
    putWord(store, target, store.int(source, Word.Head), store.int(source, Word.Body));
  } else if (tag < Tag.Array) {
    const start = textStart(store, source);
    putText(store, target, tag, textBytes(store, source), start, start + textLength(store, source));
  } else {
    const original = containerOf(store, source);
    const length = countOf(store, original);
    const copy = newContainer(store, tag, 0, length);
    setCapacity(store, copy, parsedCapacity(length));
    putWord(store, target, tag, copy);
    // The copy is whole after every round, in case memory runs out.
    for (let position = 0; position < length; position++) {
      putNull(store, slotIn(copy, position));
      if (tag === Tag.Object) setName(store, copy, position, store.names.retain(nameIn(store, original, position)));
      setCount(store, copy, position + 1);
      putCopy(store, slotIn(copy, position), slotIn(original, position));
    }
  }
}
