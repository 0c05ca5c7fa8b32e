// Turns canonical text into words. A packed container is unpacked one level deep when something looks inside it:
// its children get words of their own, the containers among them stay packed, and its text is freed.
import { Byte } from '../base/ascii.js';
import { KIB, MAX_DOCUMENT_DEPTH } from '../base/limits.js';
import { ByteSink } from '../base/sink.js';
import { newContainer, setName, slotIn } from './container.js';
import { writeUnescaped } from './escapes.js';
import type { Name } from './names.js';
import { integerOf, putCanonicalNumber, putInteger } from './numbers.js';
import { replace } from './ownership.js';
import { endOfString, endOfValue, forEachContainer, isCloser, isOpener } from './packed.js';
import type { Store } from './store.js';
import { temporary, temporaryAt } from './temporaries.js';
import { putText, textBytes, textLength, textStart } from './text.js';
import { putBoolean, putMoved, putNull, putWord, Tag, type Slot } from './word.js';

/** Shorter text costs too little to scan again for an outline to pay. */
const MIN_OUTLINED_BYTES = 4 * KIB;
/** An outline notes containers from this share of the text on, which bounds its size. */
const OUTLINED_SHARE = 1 / 1024;

const unescaped = new ByteSink();

function hasBackslash(bytes: Buffer, start: number, end: number): boolean {
  while (start < end && bytes[start] !== Byte.Backslash) start++;
  return start < end;
}

function unescape(bytes: Buffer, start: number, end: number): ByteSink {
  unescaped.clear(KIB);
  writeUnescaped(unescaped, bytes, start, end);
  return unescaped;
}

/** Stores the value that a range of canonical text spells. A container stays packed. */
export function putCanonical(store: Store, slot: Slot, bytes: Buffer, start: number, end: number): void {
  switch (bytes[start]) {
    case Byte.OpenBrace:
      return putText(store, slot, Tag.PackedObject, bytes, start, end);
    case Byte.OpenBracket:
      return putText(store, slot, Tag.PackedArray, bytes, start, end);
    case Byte.Quote: {
      if (!hasBackslash(bytes, start, end)) return putText(store, slot, Tag.String, bytes, start + 1, end - 1);
      const text = unescape(bytes, start + 1, end - 1);
      putText(store, slot, Tag.EscapedString, text.bytes, 0, text.length);
      return text.clear(KIB);
    }
    case Byte.LowerT:
    case Byte.LowerF:
      return putBoolean(store, slot, bytes[start] === Byte.LowerT);
    case Byte.LowerN:
      return putNull(store, slot);
    default:
      return putCanonicalNumber(store, slot, bytes, start, end);
  }
}

/**
 * What one pass over a large text found. A wrapper is a container that is mostly one other container.
 * Unpacking a chain of wrappers level by level would scan the same text at every level, so they go at once.
 */
class Outline {
  readonly ends = new Map<number, number>();
  readonly wrappers = new Set<number>();

  constructor(bytes: Buffer, textStart: number, textEnd: number) {
    const largestChild = new Int32Array(MAX_DOCUMENT_DEPTH + 2);
    const notedBytes = Math.max(MIN_OUTLINED_BYTES / 8, (textEnd - textStart) * OUTLINED_SHARE);
    forEachContainer(bytes, textStart, textEnd, (start, end, depth) => {
      const size = end - start;
      if (size >= notedBytes) this.ends.set(start, end);
      if (size * 2 > textEnd - textStart && largestChild[depth + 1] * 2 > size) this.wrappers.add(start);
      largestChild[depth + 1] = 0;
      largestChild[depth] = Math.max(largestChild[depth], size);
    });
  }
}

class Unpacker {
  constructor(
    private readonly store: Store,
    private readonly bytes: Buffer,
    private readonly isDeep: boolean,
    private readonly outline: Outline | undefined,
  ) {}

  /** Returns the place after the container. Names and children wait as temporaries until their number is known. */
  putContainer(slot: Slot, start: number): number {
    const { store, bytes } = this;
    const isObject = bytes[start] === Byte.OpenBrace;
    const mark = store.temporaries;
    let length = 0;
    let at = start + 1;
    for (; !isCloser(bytes[at]); length++) {
      if (length > 0) at++;
      if (isObject) {
        const end = endOfString(bytes, at);
        putInteger(store, temporary(store), this.acquireName(at + 1, end - 1));
        at = end + 1;
      }
      at = this.putChild(temporary(store), at);
    }

    const tag = isObject ? Tag.Object : Tag.Array;
    const container = newContainer(store, tag, length, length);
    for (let position = 0, waiting = mark; position < length; position++) {
      if (isObject) setName(store, container, position, integerOf(store, temporaryAt(store, waiting++)) as Name);
      putMoved(store, slotIn(container, position), temporaryAt(store, waiting++));
    }
    store.temporaries = mark;
    putWord(store, slot, tag, container);
    return at + 1;
  }

  private putChild(slot: Slot, start: number): number {
    const { bytes } = this;
    const outline = isOpener(bytes[start]) ? this.outline : undefined;
    if (this.isDeep ? isOpener(bytes[start]) : outline?.wrappers.has(start)) return this.putContainer(slot, start);
    const end = outline?.ends.get(start) ?? endOfValue(bytes, start);
    putCanonical(this.store, slot, bytes, start, end);
    return end;
  }

  private acquireName(start: number, end: number): Name {
    if (!hasBackslash(this.bytes, start, end)) return this.store.names.acquire(this.bytes, start, end);
    const name = unescape(this.bytes, start, end);
    return this.store.names.acquire(name.bytes, 0, name.length);
  }
}

/** Takes a packed container. With `isDeep`, nothing in it stays packed. */
export function unpack(store: Store, slot: Slot, isDeep: boolean): void {
  const bytes = textBytes(store, slot);
  const start = textStart(store, slot);
  const length = textLength(store, slot);
  const outline = isDeep || length < MIN_OUTLINED_BYTES ? undefined : new Outline(bytes, start, start + length);
  const unpacked = temporary(store);
  new Unpacker(store, bytes, isDeep, outline).putContainer(unpacked, start);
  replace(store, slot, unpacked);
  store.temporaries--;
}
