// Terms: named rows that are also kept in the order of their bytes, for prefixes and for sorting.
import type { Memory } from './memory.js';
import { NamedRows } from './named-rows.js';
import { Ordered } from './ordered.js';

/** As many as a double holds exactly. */
const KEY_BYTES = 6;

/** The first bytes of a text, as a number that sorts as they do. */
function keyOf(bytes: Buffer, start: number, end: number): number {
  let key = 0;
  for (let at = start; at < start + KEY_BYTES; at++) key = key * 256 + (at < end ? bytes[at] : 0);
  return key;
}

export class Dictionary extends NamedRows {
  readonly order: Ordered;

  constructor(memory: Memory) {
    super(memory);
    this.order = new Ordered(memory, (a, b) => this.compare(a, b));
  }

  override add(bytes: Buffer, start: number, end: number): number {
    const term = super.add(bytes, start, end);
    this.order.add(keyOf(bytes, start, end), term);
    return term;
  }

  override remove(term: number): void {
    this.order.remove(this.sortKeyOf(term), term);
    super.remove(term);
  }

  /** Where two of these differ, the terms sort as they do. */
  sortKeyOf(term: number): number {
    return keyOf(this.bytesOf(term), this.startOf(term), this.endOf(term));
  }

  compare(a: number, b: number): number {
    return a === b ? 0 : this.compareWith(a, this.endOf(a), this.bytesOf(b), this.startOf(b), this.endOf(b));
  }

  /** Visits the terms that start with a prefix, in order. */
  forEachWithPrefix(prefix: Buffer, visit: (term: number) => void): void {
    const { order } = this;
    const { length } = prefix;
    const compareStart = (term: number): number =>
      this.compareWith(term, Math.min(this.endOf(term), this.startOf(term) + length), prefix, 0, length);
    order.walk(order.seek(keyOf(prefix, 0, length), 0, compareStart), order.end, (term) => {
      if (compareStart(term) !== 0) return false;
      visit(term);
      return true;
    });
  }

  private compareWith(term: number, ownEnd: number, bytes: Buffer, start: number, end: number): number {
    const own = this.bytesOf(term);
    let at = this.startOf(term);
    for (; at < ownEnd && start < end; at++, start++) if (own[at] !== bytes[start]) return own[at] - bytes[start];
    return ownEnd - at - (end - start);
  }
}
