// Scanning a long text costs more than following words. So one that is read often gets an overlay: containers that
// are unpacked as reads pass through them, and whose words borrow the text. The text itself stays as it is, so an
// overlay can be dropped at any time between commands. It goes with its text, or to keep within a budget.
import { KIB } from '../base/limits.js';
import { WINDOW_BYTES } from '../kernel/kernel.js';
import { dropOverlay } from './ownership.js';
import type { Store } from './store.js';
import { putUnpacked } from './unpack.js';
import { blockOf, NO_SLOT, putNull, Word, type Slot } from './word.js';

/** Shorter text is scanned about as quickly as its overlay would be fetched from memory. */
const MIN_OVERLAID_BYTES = KIB;
const SLOT_BYTES = 8;

/**
 * Takes packed text that is about to be read, and counts that read. Gives its overlay once the scans have added up to
 * the kernel's window: by then they have cost more than the overlay will, and a longer text cannot be scanned at all.
 */
export function overlayFor(store: Store, slot: Slot, length: number): Slot {
  if (length < MIN_OVERLAID_BYTES) return NO_SLOT;
  const head = store.int(slot, Word.Head);
  const text = blockOf(store, slot);
  const known = head & Word.Overlaid ? store.overlays.get(text) : undefined;
  if (known !== undefined) return known as Slot;

  const reads = (head >>> Word.CountShift) + 1;
  const isDue = reads * length >= WINDOW_BYTES;
  store.setInt(slot, Word.Head, (head & Word.TagMask) | (isDue ? Word.Overlaid : reads << Word.CountShift));
  if (!isDue) return NO_SLOT;

  const overlay = store.allocate(SLOT_BYTES) as Slot;
  putNull(store, overlay);
  store.overlays.set(text, overlay);
  store.overlayBytes += store.footprintOf(overlay);
  try {
    putUnpacked(store, overlay, slot, [], Word.Borrowed | Word.Opens | Word.Overlaid);
  } catch (error) {
    dropOverlay(store, text);
    throw error;
  }
  return overlay;
}
