// When keys expire: a binary heap with the earliest deadline on top. Each key's record knows its place in it.
//
//   item:  [ record ][ high bits of the time ][ low bits ]      milliseconds since 1970, exact to 64 bits
import type { Heap } from '../heap/heap.js';
import type { Address } from '../heap/pages.js';
import { IntVector } from '../heap/vector.js';

const enum Item {
  Record,
  High,
  Low,
  Ints,
}

const LOW_RANGE = 2 ** 32;

export class Deadlines {
  private readonly items: IntVector;
  private sum = 0;

  /** `field` is where a record keeps its place plus one, or 0 if it has no deadline. */
  constructor(
    private readonly heap: Heap,
    private readonly field: number,
  ) {
    this.items = new IntVector(heap);
  }

  get size(): number {
    return this.items.length / Item.Ints;
  }

  get mean(): number {
    return this.sum / this.size;
  }

  has(record: Address): boolean {
    return this.placeOf(record) >= 0;
  }

  /** Infinity for a record that has none. */
  timeOf(record: Address): number {
    return this.has(record) ? this.timeAt(this.placeOf(record)) : Infinity;
  }

  exactTimeOf(record: Address): bigint | undefined {
    if (!this.has(record)) return undefined;
    const at = this.placeOf(record) * Item.Ints;
    return (BigInt(this.items.get(at + Item.High)) << 32n) + BigInt(this.items.get(at + Item.Low) >>> 0);
  }

  /** Place 0 has the earliest deadline. */
  recordAt(place: number): Address {
    return this.items.get(place * Item.Ints + Item.Record) as Address;
  }

  set(record: Address, time: bigint): void {
    this.remove(record);
    const place = this.size;
    this.items.push(record);
    this.items.push(Number(time >> 32n));
    this.items.push(Number(BigInt.asIntN(32, time)));
    this.sum += this.timeAt(place);
    this.heap.setInt(record, this.field, place + 1);
    this.settle(place);
  }

  remove(record: Address): void {
    const place = this.placeOf(record);
    if (place < 0) return;
    this.sum = this.size === 1 ? 0 : this.sum - this.timeAt(place);
    this.swap(place, this.size - 1);
    for (let i = 0; i < Item.Ints; i++) this.items.pop();
    this.heap.setInt(record, this.field, 0);
    if (place < this.size) this.settle(place);
  }

  private placeOf(record: Address): number {
    return this.heap.int(record, this.field) - 1;
  }

  private timeAt(place: number): number {
    return (
      this.items.get(place * Item.Ints + Item.High) * LOW_RANGE + (this.items.get(place * Item.Ints + Item.Low) >>> 0)
    );
  }

  private settle(place: number): void {
    const time = this.timeAt(place);
    for (; place > 0 && time < this.timeAt((place - 1) >> 1); place = (place - 1) >> 1)
      this.swap(place, (place - 1) >> 1);
    for (let child = place * 2 + 1; child < this.size; child = place * 2 + 1) {
      if (child + 1 < this.size && this.timeAt(child + 1) < this.timeAt(child)) child++;
      if (this.timeAt(child) >= time) return;
      this.swap(place, child);
      place = child;
    }
  }

  private swap(a: number, b: number): void {
    const { items } = this;
    for (let i = 0; i < Item.Ints; i++) {
      const held = items.get(a * Item.Ints + i);
      items.set(a * Item.Ints + i, items.get(b * Item.Ints + i));
      items.set(b * Item.Ints + i, held);
    }
    this.heap.setInt(this.recordAt(a), this.field, a + 1);
    this.heap.setInt(this.recordAt(b), this.field, b + 1);
  }
}
